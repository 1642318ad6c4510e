// Package vfs is the file system that a program sees under the redirect engine.
// It does in this process what the kernel would: it resolves paths, checks
// rights and keeps the names. Only the bytes of files are real, so that the
// program can read, write and map them at native speed.
//
// The package and its map are the lower layer. What the program changes is kept
// in memory, apart from the bytes of the files that it writes, which lie in a
// private folder.
//
// Nothing here is safe for concurrent use. The caller holds one lock, which a
// [Caller] lets go while something slow is done. Errors are bare errnos.
package vfs

import (
	"errors"
	"os"
	"slices"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/host/hostfs"
)

// Config describes a file system.
type Config struct {
	Root     fusefs.Item
	UID, GID uint32 // own every file
	Dir      string // private, for the files that the program writes
	// TokenDir is for the empty files that stand for open directories. It is best in memory.
	TokenDir string
	// InMemory keeps those files in memory instead, since programs in Dir could not be executed.
	InMemory bool

	Cache Cache // may be nil
	// Written has the paths of the files that the program is expected to write.
	Written map[string]bool
	// Report is told once why each file that gave EIO did.
	Report func(error)
	// Missed is told of names that were looked for and that the recording never saw.
	Missed func(path string)
}

// Cache keeps real copies of the lower layer's files, which many runs share.
// What it does not keep is copied for this run.
type Cache interface {
	// Open opens and describes a copy, if one is ready. It is quick.
	Open(item fusefs.Item, flags int, st *unix.Stat_t) (fd int, ok bool)
	// Prepare readies a copy, if it can keep one. It may be called without the lock.
	Prepare(item fusefs.Item) error
}

// Caller is the thread whose call is being answered.
type Caller interface {
	Thread() int
	Process() int
	Umask() uint32
	// Aside does slow work without the lock. It fails if the call has been given up meanwhile.
	Aside(work func()) error
	// Await returns once ready does, which it asks from time to time. A signal ends the wait.
	Await(ready func() bool) error
	// Queue is Await for what natively takes no time. After a signal the call starts anew.
	Queue(ready func() bool) error
}

// ErrOver is what a [Caller] gives once the run has ended. Nothing may be changed after that.
var ErrOver = errors.New("the run is over")

// User is whom a thread acts as.
type User struct {
	UID, GID uint32
	Groups   []uint32
}

func (u User) isIn(gid uint32) bool { return gid == u.GID || slices.Contains(u.Groups, gid) }

// FS is a file system.
type FS struct {
	Config
	Root Node
	// Acting is whose call is being answered.
	Acting User
	// Processes returns the threads of each process of the run.
	Processes func() map[int][]int
	top       *inode

	linked    map[uint64]*inode // the lower layer's hard links, by their id there
	opened    map[fileID]opened // what each real file that a program was given stands for
	pts       *ptsDir
	terminals map[uint32]*terminal
	covers    map[string][]cover // by name
	reported  map[string]bool
	held      []int // descriptors to close at the end

	table     descriptorTable
	growth    int // of the tables, since the last sweep
	lastIno   uint64
	lastFile  int
	lastToken int64
	cursors   map[int64]*cursor
}

// New returns a file system with the usual /dev and a read-only /sys. The caller closes it.
func New(cfg Config) (*FS, error) {
	fs := &FS{Config: cfg, Acting: User{UID: cfg.UID, GID: cfg.GID}, linked: map[uint64]*inode{}, opened: map[fileID]opened{}, terminals: map[uint32]*terminal{},
		reported: map[string]bool{}, cursors: map[int64]*cursor{}, covers: map[string][]cover{}}
	var attr fuse.Attr
	if err := cfg.Root.Attr(&attr); err != nil {
		return nil, err
	}
	fs.top = fs.lowerInode(cfg.Root, &attr)
	fs.Root = fs.top
	if err := errors.Join(os.MkdirAll(cfg.Dir, 0o700), fs.mountDev()); err != nil {
		return nil, err
	}
	if sys, err := fs.Host("/sys", false); err == nil {
		sys.root.public = true
		return fs, fs.Mount("/sys", sys)
	}
	return fs, nil
}

// Close releases the descriptors that the file system holds.
func (fs *FS) Close() {
	fs.table.close()
	for _, fd := range fs.held {
		unix.Close(fd)
	}
	for _, o := range fs.opened {
		if n, ok := o.node.(*inode); ok && n.own != nil {
			n.own.release()
		}
	}
	for _, t := range fs.terminals {
		unix.Close(t.fd)
	}
}

// Path returns where a node is, or last was.
func Path(n Node) string {
	parent, name := n.Where()
	if parent == nil {
		return "/" + name
	}
	return hostfs.Join(Path(parent), name)
}

// errno passes on an error of the lower layer that is meant for the program. Any
// other is reported, and becomes EIO.
func (fs *FS) errno(path func() string, err error) error {
	if _, ok := err.(unix.Errno); ok || err == nil { //nolint:errorlint // a wrapped one is about the archive, not the program's file
		return err
	}
	err = &fusefs.FileError{Path: path(), Err: err}
	if !fs.reported[err.Error()] {
		fs.reported[err.Error()] = true
		fs.Report(err)
	}
	return unix.EIO
}

// NewIno returns an inode number that no other node has, and that a 32-bit program can hold.
func (fs *FS) NewIno() uint64 {
	fs.lastIno++
	return fs.lastIno + 1
}

func now() unix.Timespec {
	var t unix.Timespec
	// The clock that stamps files, so that a real file is never older than what came before it.
	_ = unix.ClockGettime(unix.CLOCK_REALTIME_COARSE, &t) // every kernel has it
	return t
}
