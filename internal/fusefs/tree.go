// Package fusefs shows an archive, host files and external data as one POSIX tree
// under a mount map, and serves that tree through FUSE.
//
// The process that serves a tree must never touch the mount itself, or it can
// deadlock beyond kill -9.
package fusefs

import (
	"context"
	"fmt"
	"os"
	"sync"

	"example.org/reprise/internal/fusefs/internal/chunkcache"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/fetch"
	"example.org/reprise/mountmap"
)

// Options describe a tree.
type Options struct {
	// Map governs the tree. With none, the tree is the archive's catalogue.
	Map *mountmap.Map
	// AllowExternal follows the references of packages that others made.
	AllowExternal bool
	// Report, if not nil, is told once why each file that gave EIO did.
	Report func(error)
	// Run, if not nil, makes the tree the lower layer of a sandbox.
	Run *Run
}

// Run describes the sandbox that a tree is for.
type Run struct {
	// UID and GID own every file, since the sandbox maps no other user.
	UID, GID uint32
	// Hold, if not nil, is used for the tree's packages and stays the caller's.
	Hold *repo.Hold
	// Created reports whether the run has made the given path by now.
	Created func(path string) bool
	// Missed is told of names that were looked for in a directory which the
	// recording saw only in part.
	Missed func(path string)
	// Watcher, if not nil, must see every read of the files that it watches.
	Watcher Watcher
}

// Tree is a file system. It is safe for concurrent use.
type Tree struct {
	opts      Options
	archive   *repo.Archive
	following *repo.Archive  // the same, but following external references
	fetcher   *fetch.Fetcher // for url rules
	hold      *repo.Hold
	chunks    chunkcache.Cache
	uid, gid  uint32 // of what has no owner of its own

	// A request's own cancellation only means that its caller got a signal,
	// and must not fail a read. So all work runs under ctx; see await.
	ctx     context.Context
	cleanUp []func()

	nodes      nodeTable
	reported   sync.Map // message → true
	mountpoint string   // empty in a sandbox
}

// New returns a tree, which the caller closes. It refuses a map that names a
// missing package or host path.
func New(a *repo.Archive, opts Options) (*Tree, error) { return newTree(a, opts, "") }

func newTree(a *repo.Archive, opts Options, mountpoint string) (*Tree, error) {
	t := &Tree{opts: opts, mountpoint: mountpoint, archive: a, hold: a.Hold(), uid: uint32(os.Geteuid()), gid: uint32(os.Getegid())}
	ctx, cancel := context.WithCancel(context.Background())
	t.ctx, t.cleanUp = ctx, []func(){cancel, t.hold.Close}
	if opts.Run != nil && opts.Run.Hold != nil {
		t.hold = opts.Run.Hold
	}
	if err := t.start(); err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

func (t *Tree) start() error {
	following, stop, err := t.archive.FollowExternal()
	if err != nil {
		return err
	}
	t.following, t.cleanUp = following, append(t.cleanUp, stop)
	t.fetcher, err = fetch.Default()
	if err != nil {
		return err
	}
	t.fetcher.AllowPasswords()                                      // a map is the user's own, and is stored nowhere
	t.cleanUp = append(t.cleanUp, func() { _ = t.fetcher.Close() }) // it only read
	m := t.opts.Map
	if m == nil {
		m, err = mountmap.New(mountmap.Rule{Path: "/", Kind: mountmap.Catalog})
		if err != nil {
			return err
		}
	}
	root, err := t.newRoot(m)
	if err == nil {
		t.nodes.setRoot(root)
	}
	return err
}

// Close releases the tree's packages. It must no longer be mounted.
func (t *Tree) Close() {
	for _, step := range t.cleanUp {
		step()
	}
}

// FileError says why a path of the tree gave EIO.
type FileError struct {
	Path string
	Err  error
}

func (e *FileError) Error() string { return fmt.Sprintf("%s: %v", e.Path, e.Err) }

func (e *FileError) Unwrap() error { return e.Err }

func (t *Tree) report(n *node, err error) {
	err = &FileError{Path: t.nodes.path(n), Err: err}
	if _, again := t.reported.LoadOrStore(err.Error(), true); !again && t.opts.Report != nil && t.ctx.Err() == nil {
		t.opts.Report(err)
	}
}
