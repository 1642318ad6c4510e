package fusefs

import (
	"encoding/binary"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
)

// A source provides one file or directory. An error that is a bare errno goes
// to the program as it is; any other is reported, and becomes EIO.
type source interface {
	// attr describes it. If it leaves Ino zero, the number comes from the path.
	attr(out *fuse.Attr) error
	// lifetime is how long the kernel may rely on an answer about it.
	lifetime() time.Duration
}

type dirSource interface {
	source
	child(name string) (source, error)
	// names lists it, with "." and "..". A name may turn out to have no child.
	names() ([]string, error)
}

type fileSource interface {
	source
	readAt(p []byte, offset int64) (int, error)
}

const forever = 365 * 24 * time.Hour

// inodeNumber derives a number that is the same in every mount.
func inodeNumber(seed uint64, name string) uint64 {
	var d xxhash.Digest
	d.ResetWithSeed(seed)
	_, _ = d.WriteString(name) // never fails
	return d.Sum64()>>1 | 2    // positive as an int64, and never 0 or the root's 1
}

func inodeOfHash(seed uint64, h repo.Hash) uint64 {
	return inodeNumber(seed^binary.BigEndian.Uint64(h[:]), "")
}

// made describes a directory or file that exists only in the tree.
func (t *Tree) made(out *fuse.Attr, mode uint32, size int64, mtime time.Time) {
	// One link tells find that it cannot count on the number of subdirectories.
	*out = fuse.Attr{Mode: mode, Nlink: 1, Owner: fuse.Owner{Uid: t.uid, Gid: t.gid}}
	setSize(out, size)
	setTimes(out, repo.TimeOf(mtime))
}

func setSize(out *fuse.Attr, size int64) {
	out.Size, out.Blksize, out.Blocks = uint64(size), 4096, (uint64(size)+4095)/4096*8
}

func setTimes(out *fuse.Attr, t repo.Time) {
	out.Mtime, out.Mtimensec = uint64(t.Sec), t.Nsec
	out.Atime, out.Atimensec, out.Ctime, out.Ctimensec = out.Mtime, t.Nsec, out.Mtime, t.Nsec
}

// bare is a directory that exists only because there are rules below it.
type bare struct{ tree *Tree }

var _ dirSource = bare{}

func (b bare) attr(out *fuse.Attr) error {
	b.tree.made(out, unix.S_IFDIR|0o755, 4096, time.Unix(0, 0))
	return nil
}

func (bare) lifetime() time.Duration      { return forever }
func (bare) child(string) (source, error) { return nil, unix.ENOENT }
func (bare) names() ([]string, error)     { return []string{".", ".."}, nil }
