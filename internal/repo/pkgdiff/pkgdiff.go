// Package pkgdiff tells how two packages differ: in their files, and in their runs.
package pkgdiff

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"example.org/reprise/internal/repo"
)

// Change is one difference.
type Change struct {
	Kind    string      `json:"kind"`    // "added", "removed" or "changed"
	Section string      `json:"section"` // a tree, such as "rootfs", or a run, such as "run 1"
	Subject repo.String `json:"subject"` // a path, or a fact of the run

	Aspects []string    `json:"aspects,omitempty"` // of a file that changed
	Old     repo.String `json:"old,omitempty"`     // of a fact
	New     repo.String `json:"new,omitempty"`

	Weight // of an output
}

// Compare returns the differences between two packages. When they were made
// and how long their runs took do not count.
func Compare(ctx context.Context, a *repo.Archive, old, updated *repo.Package) ([]Change, error) {
	scale, err := newScale(ctx, a, updated)
	if err != nil {
		return nil, err
	}
	changes := []Change{}
	for i := range max(len(old.Runs), len(updated.Runs)) {
		before, after := facts(old, i), facts(updated, i)
		for _, fact := range union(before, after) {
			was, inOld := before[fact]
			is, inNew := after[fact]
			if was != is || inOld != inNew {
				weight, err := scale.weighStream(ctx, fact, old, updated, i)
				if err != nil {
					return nil, err
				}
				changes = append(changes, Change{Kind: kind(inOld, inNew), Section: fmt.Sprintf("run %d", i+1),
					Subject: repo.String(fact), Old: repo.String(was), New: repo.String(is), Weight: weight})
			}
		}
	}
	before, after := roots(old), roots(updated)
	for _, folder := range union(before, after) {
		err := a.Diff(ctx, before[folder], after[folder], func(c repo.Change) (err error) {
			// Among inputs a name with nothing behind it only holds a place in a listing.
			there := func(e *repo.Entry) bool { return e != nil && (e.Type != repo.TypeAbsent || folder == "outputs") }
			if there(c.Old) || there(c.New) {
				change := Change{Kind: kind(there(c.Old), there(c.New)), Section: folder, Subject: repo.String(c.Path)}
				if change.Kind == "changed" {
					change.Aspects = c.Aspects()
				}
				if change.Kind == "changed" && folder == "outputs" {
					change.Weight, err = scale.weigh(ctx, c.Path, &c.Old.Content, &c.New.Content)
				}
				changes = append(changes, change)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return changes, nil
}

func kind(inOld, inNew bool) string {
	switch {
	case !inOld:
		return "added"
	case !inNew:
		return "removed"
	default:
		return "changed"
	}
}

func union[V any](a, b map[string]V) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b)))))
}

func roots(p *repo.Package) map[string]*repo.Entry {
	byFolder := map[string]*repo.Entry{}
	for _, t := range p.Trees() {
		byFolder[t.Folder] = &t.Root
	}
	return byFolder
}

// facts returns what is compared of run i, by its label.
func facts(p *repo.Package, i int) map[string]string {
	if i >= len(p.Runs) {
		return nil
	}
	r := &p.Runs[i]
	f := map[string]string{
		"command": fmt.Sprintf("%q", []string(r.Argv)), "directory": string(r.Dir), "exit": r.Exit.String(), "umask": r.Umask.String(),
		"OS": r.Host.OS, "kernel": r.Host.Kernel, "CPU": r.Host.CPU,
	}
	for _, variable := range r.Env {
		name, value, _ := strings.Cut(variable, "=")
		f["$"+name] = value
	}
	namesakes := map[string]int{}
	for _, s := range r.Software {
		namesakes[s.Name]++
	}
	for _, s := range r.Software {
		if namesakes[s.Name] > 1 {
			s.Name += ":" + cmp.Or(string(s.Root), s.Arch)
		}
		if s.State == "modified" {
			s.Version += " with changes"
		}
		f["software "+s.Name] = s.Version
	}
	for _, s := range r.Streams {
		if s.Content.Size > 0 {
			f[s.Name()] = fmt.Sprintf("%d bytes, %s", s.Content.Size, s.Content.SHA256.Short())
		}
	}
	return f
}
