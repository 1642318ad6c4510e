package sandbox

import (
	"bytes"
	"context"
	"fmt"
	"path"
	"slices"
	"time"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/glob"
	"example.org/reprise/sandbox/internal/replay/engine"
)

// largeFile is an input that may be trimmed, unless there is a reason not to.
type largeFile struct {
	path   string
	node   *repo.Node
	reason string
}

// choose finds the large files, and returns a watch on those that may be trimmed.
func (t *trimming) choose(ctx context.Context) (*chunkWatch, error) {
	keep, err := glob.Parse(t.Keep, string(t.pkg.Runs[0].Dir))
	if err != nil {
		return nil, &OptionError{"Keep", err}
	}
	written, err := (&engine.Job{Archive: t.archive, Package: t.pkg}).Written(ctx)
	if err != nil {
		return nil, err
	}
	t.inputs, err = t.archive.LoadTree(ctx, &t.pkg.Inputs.Root)
	if err != nil {
		return nil, err
	}
	unmatched := slices.Clone(keep)
	t.inputs.Walk("/", func(path string, n *repo.Node) {
		unmatched = slices.DeleteFunc(unmatched, func(pattern string) bool { return glob.Set{pattern}.Match(path) })
		if n.Size >= t.MinSize && !n.Chunks.IsZero() && !n.External() {
			t.large = append(t.large, &largeFile{path: path, node: n})
		}
	})
	if len(unmatched) > 0 { // a mistyped pattern must not cost the file that it was to save
		return nil, &OptionError{"Keep", fmt.Errorf("%q matches no file of %s", t.Keep[slices.Index(keep, unmatched[0])], t.from.Name)}
	}
	whole := map[repo.Hash]string{}
	for _, f := range t.large {
		f.reason, err = t.reasonToKeep(ctx, f, keep, written)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.path, err)
		}
		if f.reason != "" {
			whole[f.node.Chunks] = f.path
		}
	}
	watch := &chunkWatch{needed: map[repo.Hash]map[int64]bool{}}
	for _, f := range t.large {
		twin, hasTwin := whole[f.node.Chunks]
		if !hasTwin {
			watch.needed[f.node.Chunks] = map[int64]bool{}
		} else if f.reason == "" {
			f.reason = "it has the same content as " + twin
		}
	}
	return watch, nil
}

func (t *trimming) reasonToKeep(ctx context.Context, f *largeFile, keep glob.Set, written map[string]bool) (string, error) {
	if keep.Match(f.path) {
		return "it is to be kept", nil
	}
	if _, covered := t.Map.Resolve(f.path); covered {
		return "the map covers it", nil
	}
	for p := f.path; p != "/"; p = path.Dir(p) {
		if written[p] { // an engine copies such a file
			return "the run opens it for writing, or moves it", nil
		}
	}
	chunks, err := t.archive.Chunks(ctx, &f.node.Content)
	if err != nil || f.node.Lacks(chunks[0]) {
		return "", err
	}
	head, err := t.archive.ReadChunk(ctx, &f.node.Content, chunks[0], nil)
	if bytes.HasPrefix(head, []byte("\x7fELF")) { // another CPU would run other parts of it
		return "it is a program or library", nil
	}
	return "", err
}

// cut returns the package with only the chunks that were needed, or nil if all were.
func (t *trimming) cut(ctx context.Context, w *repo.Writer, watch *chunkWatch) (_ *repo.Package, err error) {
	p := *t.pkg
	p.Created, p.Sources = time.Time{}, slices.Clone(p.Sources)
	for _, f := range t.large {
		if f.reason != "" {
			continue
		}
		before := f.node.Content
		f.node.Content, err = w.PutTrimmed(ctx, before, t.from, func(c repo.Chunk) bool { return watch.Needed(&before, []repo.Chunk{c}) })
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.path, err)
		}
		leftOut := before.KeptBytes() - f.node.KeptBytes()
		if leftOut == 0 {
			f.reason = "the run reads from every chunk of it"
			continue
		}
		t.result.LeftOut += leftOut
		if source := sourceOf(p.Sources, f.path); source != nil {
			source.Totals.Stored.Bytes -= leftOut
			source.Totals.Trimmed.Bytes += leftOut
			if before.Trimmed == nil {
				source.Totals.Trimmed.Files++
			}
		}
	}
	if t.result.LeftOut == 0 {
		return nil, nil
	}
	p.Inputs, err = w.PutTree(t.inputs)
	return &p, err
}

// sourceOf returns the file system that path came from, or nil.
func sourceOf(sources []repo.Source, path string) (found *repo.Source) {
	for i, s := range sources {
		if hostfs.Within(path, string(s.Mount)) && (found == nil || len(s.Mount) > len(found.Mount)) {
			found = &sources[i]
		}
	}
	return found
}

func (t *trimming) listFiles() {
	for _, f := range t.large {
		t.result.Files = append(t.result.Files, LargeFile{Bytes(f.path), f.node.Size, f.node.KeptBytes(), f.reason})
	}
}
