package results

import (
	"context"
	"fmt"
	"io"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// OpaqueXattr marks a directory of an upper layer that hides the one below.
const OpaqueXattr = "user.overlay.opaque"

// Upper is the folder of an overlay's upper layer, after the overlay has gone.
type Upper string

// Tree reads the layer as a tree of outputs, with no hashes yet. It opens up
// to their owner whatever was closed; the tree has the modes as they were.
func (u Upper) Tree(skip func(path string) bool) (*repo.Node, error) {
	return scan(unix.AT_FDCWD, string(u), "/", skip, 0)
}

func scan(dirfd int, name, path string, skip func(string) bool, depth int) (*repo.Node, error) {
	var st unix.Stat_t
	if err := unix.Fstatat(dirfd, name, &st, unix.AT_SYMLINK_NOFOLLOW); err != nil {
		return nil, fmt.Errorf("output %s: %w", path, err)
	}
	n := &repo.Node{Entry: repo.Describe(name, &st)}
	var err error
	switch n.Type {
	case repo.TypeChar:
		n.Entry = repo.Entry{Name: n.Name, Type: repo.TypeAbsent} // a whiteout: nobody in the sandbox can make a device
	case repo.TypeSymlink:
		var target string
		target, err = hostfs.Readlinkat(dirfd, name)
		n.Target = repo.String(target)
	case repo.TypeFile:
		if n.Mode&0o400 == 0 {
			err = unix.Fchmodat(dirfd, name, 0o600, 0)
		}
	case repo.TypeDir:
		return n, scanDir(dirfd, n, path, skip, depth)
	}
	if err != nil {
		return nil, fmt.Errorf("output %s: %w", path, err)
	}
	return n, nil
}

func scanDir(parent int, n *repo.Node, path string, skip func(string) bool, depth int) error {
	if depth >= repo.MaxDepth {
		return fmt.Errorf("output %.200s… is past the limit of %d levels", path, repo.MaxDepth)
	}
	if n.Mode&0o700 != 0o700 {
		_ = unix.Fchmodat(parent, string(n.Name), 0o700, 0) // opening will tell
	}
	dir, err := hostfs.Openat(parent, string(n.Name))
	if err != nil {
		return fmt.Errorf("output %s: %w", path, err)
	}
	defer dir.Close()
	names, err := dir.Names()
	if err != nil {
		return fmt.Errorf("output %s: %w", path, err)
	}
	var opaque [1]byte
	_, _ = unix.Fgetxattr(int(dir), OpaqueXattr, opaque[:]) // mostly there is none
	n.Partial = opaque[0] != 'y'
	for _, name := range names {
		if childPath := hostfs.Join(path, name); !skip(childPath) {
			child, err := scan(int(dir), name, childPath, skip, depth+1)
			if err != nil {
				return err
			}
			n.Children = append(n.Children, child)
		}
	}
	return nil
}

// isStub reports whether an output is the stand-in for a metadata-only input,
// which the run has moved.
func isStub(e *repo.Entry) bool {
	return e.Type == repo.TypeFile && e.Mode&^0o111 == 0 && e.Sparse != nil && e.Sparse.Blocks <= 8
}

// Hash fills in the hash of the output at path, unless it has one or is a stub.
func (u Upper) Hash(ctx context.Context, path string, e *repo.Entry) error {
	if !e.MetadataOnly() || isStub(e) {
		return ctx.Err()
	}
	f, err := hostfs.Open(string(u) + path)
	if err != nil {
		return err
	}
	defer f.Close()
	e.SHA256, err = layout.SumOf(io.NewSectionReader(f, 0, e.Size))
	return err
}
