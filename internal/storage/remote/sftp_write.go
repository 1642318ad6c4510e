package remote

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"

	"github.com/pkg/sftp"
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

// sftpWrite writes and syncs a temporary file, and has publish give it its name.
func sftpWrite(ctx context.Context, c *sftp.Client, path string, data []byte, publish func(c *sftp.Client, from, to string) error) error {
	if err := sftpMakeDirs(c, parent(path)); err != nil {
		return err
	}
	tmp := temporaryBeside(path)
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
	sftpSyncDir(c, parent(path))
	return nil
}

// sftpReplace renames over any file at to. Without the extension the server
// refuses that, and removing the old file first would not be atomic.
func sftpReplace(c *sftp.Client, from, to string) error {
	if hasExtension(c, extRename) {
		return c.PosixRename(from, to)
	}
	return c.Rename(from, to)
}

// sftpClaim renames unless to exists. The protocol says that its rename does
// just that, but some servers replace, so a hard link is tried first.
func sftpClaim(c *sftp.Client, from, to string) error {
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

func sftpMove(c *sftp.Client, from, to string) error {
	if err := sftpMakeDirs(c, parent(to)); err != nil {
		return err
	}
	if err := sftpReplace(c, from, to); err != nil {
		return err
	}
	sftpSyncDir(c, parent(to))
	sftpSyncDir(c, parent(from))
	return nil
}

func sftpMakeDirs(c *sftp.Client, dir string) error {
	if _, err := c.Stat(dir); !errors.Is(err, fs.ErrNotExist) || dir == parent(dir) {
		return err
	}
	if err := sftpMakeDirs(c, parent(dir)); err != nil {
		return err
	}
	if err := c.Mkdir(dir); err != nil {
		if _, raced := c.Stat(dir); raced != nil {
			return err
		}
	}
	sftpSyncDir(c, parent(dir))
	return nil
}

// sftpSyncDir is best effort: OpenSSH opens a directory as it would a file,
// but the protocol does not promise that.
func sftpSyncDir(c *sftp.Client, dir string) {
	if !hasExtension(c, extFsync) {
		return
	}
	if d, err := c.Open(dir); err == nil {
		_ = d.Sync()
		_ = d.Close()
	}
}
