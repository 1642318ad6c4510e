// Package fs mounts an archive, host files and external data as one POSIX tree, through FUSE and without root.
//
// The process that serves a tree must never touch the mount itself, or it can deadlock beyond kill -9.
package fs

import (
	"example.org/reprise/archive"
	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/repo"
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
}

// Mounted is a tree that is being served.
type Mounted struct{ served *fusefs.Mounted }

// Mount shows a tree at dir, for the calling user alone. It makes dir if need
// be, and first clears a mount that a killed daemon has left there.
func Mount(a *archive.Archive, dir string, opts Options) (*Mounted, error) {
	served, err := fusefs.Mount(repo.Inside(a), dir, fusefs.Options{Map: opts.Map, AllowExternal: opts.AllowExternal, Report: opts.Report})
	if err != nil {
		return nil, err
	}
	return &Mounted{served}, nil
}

// Reload puts another map in force. If that is wrong, the old one stays. Open
// files and working directories keep the old one until they are left.
func (m *Mounted) Reload(rules *mountmap.Map) error { return m.served.Reload(rules) }

// Done is closed when the mount has gone and its last file is closed.
func (m *Mounted) Done() <-chan struct{} { return m.served.Done() }

// Close unmounts the tree if it is still mounted, and releases it.
func (m *Mounted) Close() error { return m.served.Close() }

// Unmount ends the mount at dir, whichever process serves it. Files that are open stay readable until they are closed.
func Unmount(dir string) error { return fusefs.Unmount(dir) }
