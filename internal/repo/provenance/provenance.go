// Package provenance keeps which command of a recording read and wrote each file,
// and explains and draws that. docs/format.md describes its part.
package provenance

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"example.org/reprise/internal/repo"
)

// ErrNone means that a package, or one of its runs, was made without provenance.
var ErrNone = errors.New("has no provenance: it was recorded by an earlier release, or not recorded by reprise at all")

// ErrJob is the ErrNone of a job of ranks.
var ErrJob error = jobError{}

type jobError struct{}

func (jobError) Error() string {
	return "is a job of ranks, and reprise cannot follow the messages between those"
}
func (jobError) Unwrap() error { return ErrNone }

// A run of the most steps that a recording keeps takes a tenth of this.
const maxSize = 1 << 30

// Graph is the steps of some runs, in the order of their starting, and the files between them.
type Graph struct {
	Steps []Step `json:"steps"`
	Files []File `json:"files"`
	// Truncated says that a run had more steps than were kept.
	Truncated bool `json:"truncated,omitempty"`
}

// A Step is one execution of a program, with its threads and the forks that execute nothing else.
type Step struct {
	Argv   repo.Strings `json:"argv"`
	Parent int          `json:"parent"` // in Steps; -1 for a recorded command
	// After is how many of its Reads the parent had made when it started this step.
	After    int      `json:"after,omitempty"`
	Reads    []int    `json:"reads,omitempty"` // in Files
	Writes   []int    `json:"writes,omitempty"`
	Software []string `json:"software,omitempty"` // the packages that it read from, the most used first
}

// A File is one content of a path: to overwrite a file makes another.
type File struct {
	Path repo.String `json:"path,omitempty"` // none for a pipe
	// Result says that the run left this content behind.
	Result bool `json:"result,omitempty"`
}

// Put adds the graph of p's last run to its part.
func Put(ctx context.Context, a *repo.Archive, w *repo.Writer, p *repo.Package, g *Graph) (err error) {
	root := &repo.Node{Entry: repo.Entry{Type: repo.TypeDir, Mode: 0o755}}
	if earlier := p.Part(repo.RoleProvenance); earlier != nil {
		root, err = a.LoadTree(ctx, &earlier.Tree.Root)
		if err != nil {
			return err
		}
	}
	data, err := json.Marshal(g)
	if err != nil {
		return err
	}
	file := &repo.Node{Entry: repo.Entry{Name: repo.String(fileOf(len(p.Runs))), Type: repo.TypeFile, Mode: 0o644}}
	file.Content, err = w.Put(ctx, bytes.NewReader(data))
	if err != nil {
		return err
	}
	root.Children = append(root.Children, file)
	tree, err := w.PutTree(root)
	p.SetPart(repo.Part{Role: repo.RoleProvenance, Tree: tree})
	return err
}

func fileOf(run int) string { return strconv.Itoa(run) + ".json" }

// Load joins the graphs of all the runs of p.
func Load(ctx context.Context, a *repo.Archive, p *repo.Package) (*Graph, error) {
	if p.IsJob() {
		return nil, ErrJob
	}
	part := p.Part(repo.RoleProvenance)
	if part == nil || int(part.Tree.Totals.Stored.Files) < len(p.Runs) {
		return nil, ErrNone
	}
	all := &Graph{}
	for i := range p.Runs {
		e, _, err := a.Resolve(ctx, &part.Tree.Root, "/"+fileOf(i+1), false)
		if err != nil {
			return nil, err
		}
		data, err := a.ReadAll(ctx, &e.Content, maxSize)
		if err != nil {
			return nil, err
		}
		g, err := parse(data)
		if err != nil {
			return nil, fmt.Errorf("has damaged provenance for run %d: %w", i+1, err)
		}
		all.append(g)
	}
	return all, nil
}

func parse(data []byte) (*Graph, error) {
	g := &Graph{}
	if err := json.Unmarshal(data, g); err != nil {
		return nil, err
	}
	noFile := func(f int) bool { return f < 0 || f >= len(g.Files) }
	for i, s := range g.Steps {
		switch {
		case s.Parent < -1 || s.Parent >= i || s.After < 0 || s.Parent >= 0 && s.After > len(g.Steps[s.Parent].Reads):
			return nil, fmt.Errorf("step %d has no such parent", i)
		case slices.ContainsFunc(s.Reads, noFile) || slices.ContainsFunc(s.Writes, noFile):
			return nil, fmt.Errorf("step %d names no such file", i)
		}
	}
	return g, nil
}

// append adds a later run. What it found at a path is what the earlier ones left there.
func (g *Graph) append(later *Graph) {
	left := map[repo.String]int{}
	writers, laterWriters := g.writers(), later.writers()
	for i, f := range g.Files {
		if f.Result || f.Path != "" && writers[i] == nil {
			left[f.Path] = i
		}
	}
	place := make([]int, len(later.Files))
	for i, f := range later.Files {
		before, known := left[f.Path]
		if known && laterWriters[i] == nil {
			place[i] = before
			continue
		}
		if known && f.Result {
			g.Files[before].Result = false
		}
		place[i], g.Files = len(g.Files), append(g.Files, f)
	}
	first := len(g.Steps)
	for _, s := range later.Steps {
		if s.Parent >= 0 {
			s.Parent += first
		}
		for _, files := range [][]int{s.Reads, s.Writes} {
			for i := range files {
				files[i] = place[files[i]]
			}
		}
		g.Steps = append(g.Steps, s)
	}
	g.Truncated = g.Truncated || later.Truncated
}

// writers returns the steps that wrote each file.
func (g *Graph) writers() [][]int {
	writers := make([][]int, len(g.Files))
	for i, s := range g.Steps {
		for _, f := range s.Writes {
			writers[f] = append(writers[f], i)
		}
	}
	return writers
}
