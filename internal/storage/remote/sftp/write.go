package sftp

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"

	"github.com/pkg/sftp"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/storage/remote/backend"
)

// Extensions from OpenSSH's PROTOCOL file.
const (
	extFsync    = "fsync@openssh.com"
	extHardlink = "hardlink@openssh.com"
	extRename   = "posix-rename@openssh.com"
)

func hasExtension(c *sftp.Client, name string) bool {
	_, ok := c.HasExtension(name)
	return ok
}

// write writes and syncs a temporary file, and has publish give it its name.
func write(ctx context.Context, c *sftp.Client, path string, data []byte, publish func(c *sftp.Client, from, to string) error) error {
	if err := makeDirs(c, atomicfile.Dir(path)); err != nil {
		return err
	}
	tmp := backend.Below(atomicfile.Dir(path), atomicfile.DraftPrefix+rand.Text())
	f, err := c.OpenFile(tmp, os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err == nil && hasExtension(c, extFsync) {
		err = f.Sync()
	}
	// A caller that gave up may have reused data while it was being sent.
	if err = cmp.Or(err, f.Close(), ctx.Err()); err == nil {
		err = publish(c, tmp, path)
	}
	if err != nil {
		_ = c.Remove(tmp) // List hides it if it stays
		return err
	}
	syncDir(c, atomicfile.Dir(path))
	return nil
}

// claim renames unless to exists. The protocol says that its rename does
// just that, but some servers replace, so a hard link is tried first.
func claim(c *sftp.Client, from, to string) error {
	if !hasExtension(c, extRename) {
		_ = c.Rename(asidePath(to), to) // a file that a crash has left aside still has its name
	}
	if hasExtension(c, extHardlink) && c.Link(from, to) == nil {
		_ = c.Remove(from)
		return nil
	}
	// Version 3 of the protocol has no status for "exists".
	exists := func() bool {
		_, err := c.Lstat(to)
		return err == nil
	}
	if exists() {
		return fs.ErrExist
	}
	err := c.Rename(from, to)
	if err != nil && exists() {
		return fs.ErrExist
	}
	return err
}

func move(c *sftp.Client, from, to string) error {
	if err := makeDirs(c, atomicfile.Dir(to)); err != nil {
		return err
	}
	if err := vacate(c, from, func(from string) error { return replace(c, from, to) }); err != nil {
		return err
	}
	syncDir(c, atomicfile.Dir(to))
	syncDir(c, atomicfile.Dir(from))
	return nil
}

func makeDirs(c *sftp.Client, dir string) error {
	if _, err := c.Stat(dir); !errors.Is(err, fs.ErrNotExist) || dir == atomicfile.Dir(dir) {
		return err
	}
	if err := makeDirs(c, atomicfile.Dir(dir)); err != nil {
		return err
	}
	if err := c.Mkdir(dir); err != nil {
		if _, raced := c.Stat(dir); raced != nil {
			return err
		}
	}
	syncDir(c, atomicfile.Dir(dir))
	return nil
}

// syncDir is best effort: OpenSSH opens a directory as it would a file,
// but the protocol does not promise that.
func syncDir(c *sftp.Client, dir string) {
	if !hasExtension(c, extFsync) {
		return
	}
	if d, err := c.Open(dir); err == nil {
		_ = d.Sync()
		_ = d.Close()
	}
}
