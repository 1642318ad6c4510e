package repo_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
)

func TestCoveringFindsTheChunksOfARange(t *testing.T) {
	chunks := []repo.Chunk{{Offset: 0, Size: 10}, {Offset: 10, Size: 10}, {Offset: 20, Size: 10}}
	for _, c := range []struct{ offset, length, first, end int64 }{{0, 10, 0, 1}, {9, 2, 0, 2}, {10, 100, 1, 3}, {30, 1, 3, 3}, {15, 0, 1, 1}} {
		if got := repo.Covering(chunks, c.offset, c.length); !slices.Equal(got, chunks[c.first:c.end]) {
			t.Errorf("%d bytes from %d: got %v", c.length, c.offset, got)
		}
	}
}

func TestATrimmedFileGivesItsKeptChunksAndAnErrorForTheRest(t *testing.T) {
	data := make([]byte, 6<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it cannot fail
	a, ctx := repotest.New(t), t.Context()
	from, whole := repotest.Add(t, a, "data/p", repotest.Files{"f": string(data)})
	v, _ := repotest.Add(t, a, "data/p", nil, func(w *repo.Writer, p *repo.Package) {
		root, err := a.LoadTree(ctx, &whole.Inputs.Root)
		repotest.Must(t, err)
		file := root.Children[0]
		file.Content, err = w.PutTrimmed(ctx, file.Content, from, func(c repo.Chunk) bool { return c.Offset == 0 })
		repotest.Must(t, err)
		p.Inputs, err = w.PutTree(root)
		repotest.Must(t, err)
	})
	p, err := a.Load(ctx, v.ID)
	repotest.Must(t, err)
	if !slices.Equal(p.Requires, []string{repo.ExtensionTrimmed}) {
		t.Errorf("it requires %q, so an older reader would not refuse it", p.Requires)
	}
	file, _, err := a.Resolve(ctx, &p.Inputs.Root, "/f", false)
	repotest.Must(t, err)
	chunks, err := a.Chunks(ctx, &file.Content)
	repotest.Must(t, err)
	if got, err := a.ReadChunk(ctx, &file.Content, chunks[0], nil); err != nil || !bytes.Equal(got, data[:file.Trimmed.Kept]) {
		t.Errorf("the kept chunk: %d bytes, %v", len(got), err)
	}
	if _, err := a.ReadChunk(ctx, &file.Content, chunks[1], nil); !errors.Is(err, repo.ErrTrimmed) {
		t.Errorf("a gap gives %v", err)
	}
}
