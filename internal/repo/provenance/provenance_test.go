package provenance

import (
	"encoding/xml"
	"fmt"
	"strings"
	"testing"

	"example.org/reprise/internal/repo"
)

// build is make running a compiler for each of some sources, and then a linker.
func build(sources int) *Graph {
	g := &Graph{Files: []File{{Path: "/w/Makefile"}, {Path: "/w/program", Result: true}}, Steps: []Step{{Argv: []string{"make"}, Parent: -1, Reads: []int{0}}}}
	link := Step{Argv: []string{"ld"}, After: 1, Writes: []int{1}}
	for i := range sources {
		source, name := len(g.Files), fmt.Sprintf("/w/d%d/f%d", i%100, i)
		g.Files = append(g.Files, File{Path: repo.String(name + ".c")}, File{Path: repo.String(name + ".o"), Result: true})
		g.Steps = append(g.Steps, Step{Argv: []string{"cc", name + ".c"}, After: 1, Reads: []int{source}, Writes: []int{source + 1}, Software: []string{"gcc"}})
		link.Reads = append(link.Reads, source+1)
	}
	g.Steps = append(g.Steps, link)
	return g
}

func TestAResultIsExplainedByWhatLiesBehindItAlone(t *testing.T) {
	g := build(2)
	g.Files = append(g.Files, File{Path: "/w/read-later"})
	g.Steps[0].Reads = append(g.Steps[0].Reads, len(g.Files)-1)
	for path, want := range map[string]string{
		"/w/d1/f1.o": "2 [/w/Makefile /w/d1/f1.c] [gcc]",
		"/w/program": "4 [/w/Makefile /w/d0/f0.c /w/d1/f1.c] [gcc]",
	} {
		x, err := g.Why(path)
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(len(x.Commands), x.Inputs, x.Software); got != want {
			t.Errorf("%s: got %s, want %s", path, got, want)
		}
	}
}

func TestParallelJobsAreListedUnderTheirOwnParents(t *testing.T) {
	g := &Graph{Files: []File{{Path: "/w/log", Result: true}}, Steps: []Step{
		{Argv: []string{"make"}, Parent: -1},
		{Argv: []string{"sh-a"}}, {Argv: []string{"sh-b"}},
		{Argv: []string{"a"}, Parent: 1, Writes: []int{0}}, {Argv: []string{"b"}, Parent: 2, Writes: []int{0}},
	}}
	x, err := g.Why("/w/log")
	if err != nil {
		t.Fatal(err)
	}
	var got string
	for _, c := range x.Commands {
		got += fmt.Sprint(c.Depth, c.Argv)
	}
	if want := "0 [make]1 [sh-a]2 [a]1 [sh-b]2 [b]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestABuildOfTenThousandProcessesFitsAPage(t *testing.T) {
	var dot strings.Builder
	p := build(10_000).Draw("/w")
	if err := p.WriteDOT(&dot); err != nil || len(p.boxes) != 7 {
		t.Errorf("got %d boxes (%v)", len(p.boxes), err)
	}
	for _, label := range []string{`"cc ×10000\ngcc"`, `"*.c ×10000"`, `"*.o ×10000"`, `"program"`} {
		if !strings.Contains(dot.String(), label) {
			t.Errorf("no %s in %.2000s", label, &dot)
		}
	}
}

func FuzzAStrangersGraphIsRefusedOrDrawnAsText(f *testing.F) {
	f.Add(`{"steps":[{"argv":["<a>&\u0001"],"parent":-1,"reads":[0,1],"writes":[0,1]},{"parent":0,"after":2,"reads":[1]}],"files":[{"path":"/\"]]>","result":true},{}]}`)
	f.Add(`{"steps":[{"parent":0}]}`)
	f.Add(`{"steps":[{"parent":-1,"writes":[3]}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		g := &Graph{}
		for range 2 {
			run, err := parse([]byte(text))
			if err != nil {
				return
			}
			g.append(run)
		}
		for _, file := range g.Files {
			if _, err := g.Why(string(file.Path)); file.Result && err != nil {
				t.Error(err)
			}
		}
		var svg strings.Builder
		if err := g.Draw("/").WriteSVG(&svg); err != nil {
			t.Fatal(err)
		}
		if err := xml.Unmarshal([]byte(svg.String()), new(struct{})); err != nil {
			t.Errorf("%v in %s", err, &svg)
		}
	})
}
