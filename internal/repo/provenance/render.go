package provenance

import (
	"fmt"
	"html"
	"io"
	"strings"
)

var styles = [...]struct{ name, fill string }{
	command:      {"command", "#dbe7f6"},
	input:        {"script or data", "#fdf0c9"},
	result:       {"result", "#d5efd9"},
	intermediate: {"temporary file", "#eeeeee"},
}

// WriteDOT writes the picture for Graphviz.
func (p *Picture) WriteDOT(w io.Writer) error {
	var b strings.Builder
	b.WriteString("digraph run {\n\trankdir=LR;\n\tnode [style=filled, fontname=monospace];\n")
	quote := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;", "\n", `\n`)
	for i, box := range p.boxes {
		shape := "note"
		if box.kind == command {
			shape = "box"
		}
		fmt.Fprintf(&b, "\tn%d [label=\"%s\", shape=%s, fillcolor=%q];\n", i, quote.Replace(strings.TrimSpace(box.title+"\n"+box.note)), shape, styles[box.kind].fill)
	}
	for _, a := range p.arrows {
		style := ""
		if a.starts {
			style = " [style=dashed, color=gray]"
		}
		fmt.Fprintf(&b, "\tn%d -> n%d%s;\n", a.from, a.to, style)
	}
	_, err := io.WriteString(w, b.String()+"}\n")
	return err
}

// WriteSVG writes the picture, with a key below it.
func (p *Picture) WriteSVG(w io.Writer) error {
	const keyPitch, keyWidth = 150, 800
	places, width, height := p.layOut()
	var b strings.Builder
	fmt.Fprintf(&b, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="monospace" font-size="13">
<defs><marker id="tip" markerWidth="8" markerHeight="8" refX="8" refY="4" orient="auto"><path d="M0 0L8 4L0 8z" fill="#555"/></marker></defs>
<rect width="100%%" height="100%%" fill="white"/>
`, max(width, keyWidth), height+rowPitch)
	for _, a := range p.arrows {
		from, to := places[a.from], places[a.to]
		stroke := `stroke="#555"`
		if a.starts {
			stroke = `stroke="#bbb" stroke-dasharray="4 4"`
		}
		x1, y1, x2, y2 := from.x+from.width, from.y+boxHeight/2, to.x, to.y+boxHeight/2
		// One that skips a column bows, or it could hide behind the boxes in its row.
		bow := 0
		if x2-x1 != columnGap {
			bow = rowPitch
		}
		fmt.Fprintf(&b, `<path d="M%d %dC%d %d %d %d %d %d" fill="none" %s marker-end="url(#tip)"/>`+"\n",
			x1, y1, x1+columnGap/2, y1+bow, x2-columnGap/2, y2+bow, x2, y2, stroke)
	}
	for i, box := range p.boxes {
		box.writeSVG(&b, places[i])
	}
	for i, style := range styles {
		x, y := margin+i*keyPitch, height+margin
		fmt.Fprintf(&b, `<rect x="%d" y="%d" width="14" height="14" fill="%s" stroke="#555"/><text x="%d" y="%d">%s</text>`+"\n", x, y, style.fill, x+20, y+12, style.name)
	}
	fmt.Fprintf(&b, `<text x="%d" y="%d" fill="#777">- - starts</text>`+"\n", margin+len(styles)*keyPitch, height+margin+12)
	_, err := io.WriteString(w, b.String()+"</svg>\n")
	return err
}

func (box *box) writeSVG(b *strings.Builder, at place) {
	radius, baseline := 0, 25
	if box.kind == command {
		radius = 8
	}
	if box.note != "" {
		baseline = 17
	}
	fmt.Fprintf(b, `<g transform="translate(%d %d)"><rect width="%d" height="%d" rx="%d" fill="%s" stroke="#555"/>`,
		at.x, at.y, at.width, boxHeight, radius, styles[box.kind].fill)
	fmt.Fprintf(b, `<text x="10" y="%d">%s</text><text x="10" y="33" font-size="11" fill="#555">%s</text></g>`+"\n",
		baseline, html.EscapeString(box.title), html.EscapeString(box.note))
}
