package compare

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

var (
	svgRoot = lazily(`\A\s*(?:<[?!][^>]*>\s*)*<svg\s`)
	// Plotting libraries make ids from a hash with a random salt.
	generatedID = lazily(`[0-9a-f]{6}`)
	svgURL      = lazily(`url\(#[^()]+\)`)
	svgFragment = lazily(`#[\w-]+`)
	svgName     = lazily(`[\w-]+`)
)

func isSVG(_ string, start []byte) bool {
	return bytes.Contains(start, []byte("<svg")) && svgRoot().Match(start)
}

// eachXMLToken also passes the elements that are open around the token, outermost first.
func eachXMLToken(data []byte, fn func(token xml.Token, open []string, line int)) error {
	d := xml.NewDecoder(bytes.NewReader(data))
	var open []string
	for len(open) <= maxNesting {
		line, _ := d.InputPos()
		token, err := d.Token()
		if err != nil {
			return unlessEOF(err)
		}
		fn(token, open, line)
		switch t := token.(type) {
		case xml.StartElement:
			open = append(open, t.Name.Local)
		case xml.EndElement:
			open = open[:len(open)-1]
		}
	}
	return errDeep
}

// svgIDs numbers the generated ids in the order of their definitions. One that a
// style sheet or a script may name keeps its name.
func svgIDs(data []byte) (map[string]string, error) {
	ids := map[string]string{}
	var kept []string
	err := eachXMLToken(data, func(token xml.Token, open []string, _ int) {
		switch t := token.(type) {
		case xml.StartElement:
			for _, a := range t.Attr {
				if _, seen := ids[a.Value]; a.Name.Local == "id" && !seen && generatedID().MatchString(a.Value) {
					ids[a.Value] = "\x00" + strconv.Itoa(len(ids)) // no XML holds a NUL
				} else if a.Name.Local != "href" {
					kept = append(kept, svgFragment().FindAllString(svgURL().ReplaceAllString(a.Value, ""), -1)...)
				}
			}
		case xml.CharData:
			if slices.Contains(open, "style") || slices.Contains(open, "script") {
				kept = append(kept, svgName().FindAllString(string(t), -1)...)
			}
		}
	})
	for _, id := range kept {
		delete(ids, strings.TrimPrefix(id, "#"))
	}
	return ids, err
}

func readSVG(in *source, out *sink) error {
	data, err := in.whole()
	if err != nil {
		return err
	}
	ids, err := svgIDs(data)
	if err != nil {
		return err
	}
	rename := func(id string) string {
		if number, generated := ids[id]; generated {
			out.stamp("the generated ids", []byte(id))
			return number
		}
		return id
	}
	return eachXMLToken(data, func(token xml.Token, open []string, line int) {
		switch t := token.(type) {
		case xml.StartElement:
			for i := range t.Attr {
				renameIn(&t.Attr[i], rename)
			}
		case xml.CharData:
			if slices.Contains(open, "metadata") && open[len(open)-1] == "date" {
				token = xml.CharData(out.without(t, anyDate))
			}
		}
		out.line(exactPiece, line, fmt.Appendf(nil, "%T%q", token, token))
	})
}

func renameIn(a *xml.Attr, rename func(id string) string) {
	switch {
	case a.Name.Local == "id":
		a.Value = rename(a.Value)
	case a.Name.Local == "href" && strings.HasPrefix(a.Value, "#"):
		a.Value = "#" + rename(a.Value[1:])
	case strings.Contains(a.Value, "url(#"):
		a.Value = svgURL().ReplaceAllStringFunc(a.Value, func(url string) string {
			return "url(#" + rename(url[len("url(#"):len(url)-1]) + ")"
		})
	}
}
