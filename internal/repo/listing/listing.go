// Package listing lists the packages of an archive, and the files of a package.
package listing

import (
	"context"
	"io/fs"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"example.org/reprise/internal/repo"
)

// readers is how many packages are read at once. On a server each would otherwise wait in turn.
const readers = 16

// Package is what a listing says of a version.
type Package struct {
	Name        repo.Name   `json:"name"`
	ID          repo.Hash   `json:"id"`
	Created     time.Time   `json:"created"`
	Description repo.String `json:"description"`
	Runs        int         `json:"runs"`
	Totals      repo.Totals `json:"totals"`
	Damage      string      `json:"damage,omitempty"` // why it cannot be read

	Command []string `json:"-"` // of its first run
}

// Packages lists every version, also those that cannot be read.
func Packages(ctx context.Context, ar *repo.Archive) ([]Package, error) {
	versions, err := ar.Versions(repo.Name{})
	if err != nil {
		return nil, err
	}
	list := make([]Package, len(versions))
	var g errgroup.Group
	g.SetLimit(readers)
	for i, v := range versions {
		g.Go(func() error {
			list[i] = describe(ctx, ar, v)
			return ctx.Err()
		})
	}
	return list, g.Wait()
}

func describe(ctx context.Context, ar *repo.Archive, v repo.Version) Package {
	item := Package{Name: v.Name, ID: v.ID, Created: v.Created}
	if v.Damage != nil {
		item.Damage = v.Damage.Error()
		return item
	}
	p, err := ar.Load(ctx, v.ID)
	if err != nil {
		item.Damage = err.Error()
		return item
	}
	item.Description, item.Runs, item.Totals = p.Description, len(p.Runs), p.Inputs.Totals
	if len(p.Runs) > 0 {
		item.Command = p.Runs[0].Argv
	}
	return item
}

// File is an entry with its whole path.
type File struct {
	Path repo.String `json:"path"`
	repo.Entry
}

// Options say which files are listed.
type Options struct {
	Recursive bool
	Absent    bool // also the names that have nothing behind them
}

// Files lists the folder at path, or else the one file there, sorted by path. As ls does, it follows a last symlink only to a folder.
func Files(ctx context.Context, ar *repo.Archive, root *repo.Entry, path string, o Options) ([]File, error) {
	top, at, err := ar.Resolve(ctx, root, path, false)
	if err != nil {
		return nil, err
	}
	if followed, to, err := ar.Resolve(ctx, root, path, true); err == nil && followed.Type == repo.TypeDir {
		top, at = followed, to
	}
	list := []File{}
	err = ar.Walk(ctx, top, func(below string, e *repo.Entry) error {
		if e == top && e.Type == repo.TypeDir {
			return nil
		}
		if e.Type != repo.TypeAbsent || o.Absent {
			list = append(list, File{repo.String(strings.TrimSuffix(strings.TrimSuffix(at, "/")+below, "/")), *e})
		}
		if !o.Recursive {
			return fs.SkipDir
		}
		return nil
	})
	slices.SortFunc(list, func(a, b File) int { return strings.Compare(string(a.Path), string(b.Path)) })
	return list, err
}

// Versions returns the newest version that each of names matches, or all of them, and each once. One wrong name fails it whole.
func Versions(ar *repo.Archive, names []string, all bool) ([]repo.Version, error) {
	var chosen []repo.Version
	seen := map[repo.Name]bool{}
	for _, name := range names {
		versions, err := ar.Match(name)
		if err != nil {
			return nil, err
		}
		if !all {
			versions = versions[len(versions)-1:]
		}
		for _, v := range versions {
			if !seen[v.Name] {
				seen[v.Name], chosen = true, append(chosen, v)
			}
		}
	}
	return chosen, nil
}
