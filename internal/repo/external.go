package repo

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/storage/fetch"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

// FollowExternal returns a view of a that fetches external content, and a
// function that drops its connections.
//
// A reference can name any server, or any file of this machine. Use the view
// only on packages that are [Trusted], or whose [Archive.ExternalHosts] the
// user has accepted.
func (a *Archive) FollowExternal() (*Archive, func(), error) {
	fetcher, err := fetch.Default()
	if err != nil {
		return nil, nil, err
	}
	view := *a
	view.fetcher = fetcher
	return &view, func() { _ = fetcher.Close() }, nil // it only read
}

// ViewFor returns a view of a that can read all of the package p of v, and a
// function to call when that is done. It refuses, naming the hosts, to follow
// the references of a package that is neither [Trusted] nor allowed.
func (a *Archive) ViewFor(ctx context.Context, v Version, p *Package, allow bool) (*Archive, func(), error) {
	switch {
	case !p.HasExternal():
		return a, func() {}, nil
	case allow || Trusted(v.ID):
		return a.FollowExternal()
	}
	hosts, err := a.ExternalHosts(ctx, v.ID)
	if err != nil {
		return nil, nil, err
	}
	return nil, nil, &UntrustedError{v.Name, hosts}
}

// UntrustedError means that the references of a stranger's package were not followed.
type UntrustedError struct {
	Name  Name
	Hosts []string
}

func (e *UntrustedError) Error() string {
	return fmt.Sprintf("%s came from someone else, and has files outside the archive, at: %s", e.Name, strings.Join(e.Hosts, ", "))
}

// HasExternal reports whether p says that it has external content. One that
// hides it gains nothing: its references are never followed.
func (p *Package) HasExternal() bool {
	return slices.ContainsFunc(p.Trees(), func(t NamedTree) bool { return t.Totals.External.Files > 0 })
}

// ExternalHosts returns, sorted, whom the references of a package lead to.
func (a *Archive) ExternalHosts(ctx context.Context, id Hash) ([]string, error) {
	var hosts []string
	err := a.Visit(ctx, id, &Visitor{External: func(c *Content, _ string) error {
		for _, url := range c.URLs {
			if host := remote.Host(url); !slices.Contains(hosts, host) {
				hosts = append(hosts, host)
			}
		}
		return nil
	}})
	slices.Sort(hosts)
	return hosts, err
}

// The mark is not in the archive, whose every byte may come from a stranger.
func trustMark(id Hash) string { return filepath.Join(xdg.Config(), "trusted", id.String()) }

// Trust notes that the current user wrote the references of a package.
func Trust(id Hash) error {
	if err := os.MkdirAll(filepath.Dir(trustMark(id)), 0o700); err != nil {
		return err
	}
	return os.WriteFile(trustMark(id), nil, 0o600)
}

// Trusted reports whether the current user wrote the references of a package.
func Trusted(id Hash) bool {
	_, err := os.Stat(trustMark(id))
	return err == nil
}

// Internalize fetches the external content of p, which is held, and returns a
// package like it with that content stored. The writer's archive must follow
// references.
func (w *Writer) Internalize(ctx context.Context, p *Package) (*Package, error) {
	whole := *p
	whole.Parts = slices.Clone(p.Parts)
	if p.Outputs != nil {
		whole.Outputs = new(*p.Outputs)
	}
	for _, t := range whole.Trees() {
		root, err := w.archive.LoadTree(ctx, &t.Root)
		if err != nil {
			return nil, err
		}
		files, ctx := errgroup.WithContext(ctx)
		files.SetLimit(layout.Workers())
		root.Walk("/", func(path string, n *Node) {
			if n.External() {
				files.Go(func() error { return w.internalize(ctx, path, &n.Content) })
			}
		})
		if err := files.Wait(); err != nil {
			return nil, err
		}
		*t.Tree, err = w.PutTree(root)
		if err != nil {
			return nil, err
		}
	}
	whole.Sources = slices.Clone(p.Sources)
	for i := range whole.Sources {
		t := &whole.Sources[i].Totals
		t.Stored, t.External = Count{t.Stored.Files + t.External.Files, t.Stored.Bytes + t.External.Bytes}, Count{}
	}
	return &whole, nil
}

// internalize stores the chunks as they were cut, so the chunk list still holds.
func (w *Writer) internalize(ctx context.Context, path string, c *Content) error {
	whole := sha256.New()
	err := w.archive.eachChunk(ctx, c, func(chunk Chunk, data []byte) error {
		whole.Write(data)
		w.done.Add(chunk.Size)
		return w.archive.writeError(w.batch.Put(chunk.SHA256, data))
	})
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if Hash(whole.Sum(nil)) != c.SHA256 {
		return fmt.Errorf("%s: its chunks do not make up the file that was recorded", path)
	}
	c.URLs = nil
	return nil
}
