package provenance

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"example.org/reprise/internal/text/phrase"
)

// A Picture is a graph cut down to what can be read on a page.
type Picture struct {
	boxes  []box
	arrows []arrow
}

type kind int

const (
	command kind = iota
	input
	result
	intermediate
)

type box struct {
	kind        kind
	title, note string
	members     int // the steps or files that it stands for
}

type arrow struct {
	from, to int
	starts   bool // and passes no data that is known
}

const (
	maxBoxes = 60
	maxLabel = 48
)

// A grain says how much is folded into one box.
type grain int

const (
	each     grain = iota
	byFolder       // commands by their program, and files by their folder and ending
	byEnding
	byKind // files; and of the programs all but the most often run
)

// Draw folds the graph until it fits. Paths within dir are shown from there.
func (g *Graph) Draw(dir string) *Picture {
	for level := each; ; level++ {
		if p := g.fold(strings.TrimSuffix(dir, "/")+"/", level); len(p.boxes) <= maxBoxes || level == byKind {
			return p
		}
	}
}

// A folding is a picture in the making.
type folding struct {
	Picture
	byKey map[box]int
	drawn map[arrow]bool
}

// add puts a member into the box of its group, which has the member's own title while that is alone.
func (f *folding) add(own box, group string) int {
	key := box{kind: own.kind, title: group}
	i, known := f.byKey[key]
	if !known {
		i, f.boxes = len(f.boxes), append(f.boxes, own)
		f.byKey[key] = i
	}
	b := &f.boxes[i]
	b.members++
	if b.members > 1 {
		b.title = group
	}
	return i
}

func (f *folding) link(a arrow) {
	if a.from != a.to && !f.drawn[a] {
		f.drawn[a], f.arrows = true, append(f.arrows, a)
	}
}

func (g *Graph) fold(dir string, level grain) *Picture {
	f := &folding{byKey: map[box]int{}, drawn: map[arrow]bool{}}
	steps, writers := g.foldSteps(f, level), g.writers()
	fileBoxes := map[int]int{}
	fileBox := func(i int) int {
		if _, known := fileBoxes[i]; !known {
			own, group := describeFile(g.Files[i], writers[i] != nil, dir, level)
			fileBoxes[i] = f.add(own, cmp.Or(group, fmt.Sprint(i)))
		}
		return fileBoxes[i]
	}
	for i, s := range g.Steps {
		for _, file := range s.Reads {
			if g.Files[file].Path != "" {
				f.link(arrow{from: fileBox(file), to: steps[i]})
				continue
			}
			for _, writer := range writers[file] {
				f.link(arrow{from: steps[writer], to: steps[i]})
			}
		}
		for _, file := range s.Writes {
			if g.Files[file].Path != "" {
				f.link(arrow{from: steps[i], to: fileBox(file)})
			}
		}
	}
	for i, s := range g.Steps {
		if s.Parent >= 0 && !f.drawn[arrow{from: steps[s.Parent], to: steps[i]}] {
			f.link(arrow{from: steps[s.Parent], to: steps[i], starts: true})
		}
	}
	for i := range f.boxes {
		f.boxes[i].finish()
	}
	return &f.Picture
}

// foldSteps returns the box of each step.
func (g *Graph) foldSteps(f *folding, level grain) []int {
	runs := map[string]int{}
	for _, s := range g.Steps {
		runs[s.program()]++
	}
	often := slices.SortedFunc(maps.Keys(runs), func(a, b string) int { return cmp.Or(runs[b]-runs[a], cmp.Compare(a, b)) })
	often = often[:min(len(often), maxBoxes/2)]
	boxes := make([]int, len(g.Steps))
	for i, s := range g.Steps {
		group := s.program()
		switch {
		case level == each || s.Parent < 0 && level < byKind:
			group = fmt.Sprint("/", i)
		case level == byKind && !slices.Contains(often, group):
			group = "other programs"
		}
		software := strings.Join(s.Software[:min(len(s.Software), 3)], ", ")
		if len(s.Software) > 3 {
			software += fmt.Sprintf(" +%d", len(s.Software)-3)
		}
		title := s.program()
		if len(s.Argv) > 1 {
			title += " " + phrase.Command(s.Argv[1:])
		}
		boxes[i] = f.add(box{kind: command, title: title, note: software}, group)
	}
	return boxes
}

func (s *Step) program() string {
	if len(s.Argv) == 0 {
		return "?"
	}
	return path.Base(s.Argv[0])
}

// describeFile returns no group for a file that is to stay alone.
func describeFile(f File, written bool, dir string, level grain) (own box, group string) {
	own = box{kind: input, title: strings.TrimPrefix(string(f.Path), dir)}
	if f.Result {
		own.kind = result
	} else if written {
		own.kind = intermediate
	}
	pattern := "*" + path.Ext(own.title)
	return own, [...]string{byFolder: path.Join(path.Dir(own.title), pattern), byEnding: pattern, byKind: "files"}[level]
}

// finish counts the members, and makes the text safe and short. Of a path the end matters most.
func (b *box) finish() {
	title := []rune(phrase.OneLine(b.title))
	switch {
	case len(title) <= maxLabel:
	case b.kind == command:
		title = append(title[:maxLabel-1], '…')
	default:
		title = append([]rune{'…'}, title[len(title)-maxLabel+1:]...)
	}
	b.title = string(title)
	if b.members > 1 {
		b.title += fmt.Sprintf(" ×%d", b.members)
	}
	b.note = fmt.Sprintf("%.64s", phrase.OneLine(b.note))
}
