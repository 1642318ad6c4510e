package results

import (
	"cmp"
	"context"
	"slices"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// Hasher fills in the hash of an output that has none yet.
type Hasher func(ctx context.Context, path string, e *repo.Entry) error

// Changes lists what a tree of outputs changes in the inputs below it, parents
// first. Two trees with the same effect give the same list, however they were
// cut into opaque directories and unchanged copies. hash is nil for a
// recorded tree, and set for an upper layer.
func Changes(ctx context.Context, a *repo.Archive, inputs *repo.Entry, outputs *repo.Node, hash Hasher) ([]repo.Change, error) {
	f := &flattener{archive: a, hash: hash}
	err := f.dir(ctx, "/", inputs, outputs, false)
	return f.changes, err
}

type flattener struct {
	archive *repo.Archive
	hash    Hasher
	changes []repo.Change
}

func (f *flattener) dir(ctx context.Context, path string, input *repo.Entry, output *repo.Node, opaque bool) error {
	opaque = opaque || !output.Partial
	below := map[repo.String]*repo.Entry{}
	if input != nil && (opaque || len(output.Children) > 0) {
		entries, err := f.archive.ReadDir(ctx, input)
		if err != nil {
			return err
		}
		for i := range entries {
			if entries[i].Type != repo.TypeAbsent {
				below[entries[i].Name] = &entries[i]
			}
		}
	}
	children := slices.Clone(output.Children)
	if opaque {
		own := output.ByName()
		for name := range below {
			if own[name] == nil {
				children = append(children, &repo.Node{Entry: repo.Entry{Name: name, Type: repo.TypeAbsent}})
			}
		}
	}
	slices.SortFunc(children, func(a, b *repo.Node) int { return cmp.Compare(a.Name, b.Name) })
	for _, child := range children {
		if err := f.entry(ctx, hostfs.Join(path, string(child.Name)), below[child.Name], child, opaque); err != nil {
			return err
		}
	}
	return nil
}

func (f *flattener) entry(ctx context.Context, path string, input *repo.Entry, output *repo.Node, opaque bool) error {
	change := repo.Change{Path: path, Old: input, New: &output.Entry}
	if output.Type == repo.TypeAbsent {
		change.New = nil
	}
	// A run sees the recorded user's rights as the owner's, and a copy has those. A staged hole may only be writable.
	if f.hash != nil && input != nil && input.Type == output.Type &&
		(output.Mode == input.RunMode() || input.MetadataOnly() && output.Mode == input.RunMode()&0o333) {
		output.Mode = input.Mode
	}
	untouched := input != nil && change.New != nil && (input.Type == repo.TypeDir || input.MTime == output.MTime)
	if untouched && f.hash != nil && input.Known() && input.Size == output.Size {
		if err := f.hash(ctx, path, change.New); err != nil {
			return err
		}
	}
	if change.Old != change.New && (!untouched || differ(change.Old, change.New) != "") {
		f.changes = append(f.changes, change)
	}
	if output.Type != repo.TypeDir {
		return nil
	}
	return f.dir(ctx, path, input, output, opaque)
}
