package sftp

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"path"

	"github.com/pkg/sftp"

	"example.org/reprise/internal/host/atomicfile"
)

// A server without posix-rename refuses to rename over a file. There the old file
// steps aside first, to a hidden name that follows from its own. Whoever misses the
// file looks there, so neither a reader nor a crash between the steps finds it gone.

func asidePath(file string) string {
	dir, name := path.Split(file)
	return fmt.Sprintf("%s%sold-%.12x", dir, atomicfile.DraftPrefix, sha256.Sum256([]byte(name)))
}

// replace renames over any file at to.
func replace(c *sftp.Client, from, to string) error {
	if hasExtension(c, extRename) {
		return c.PosixRename(from, to)
	}
	aside := asidePath(to)
	err := c.Rename(from, to)
	// Another writer may take the name between the steps.
	for try := 0; err != nil && try < 5; try++ {
		if old, statErr := c.Lstat(to); statErr == nil && old.Mode().IsRegular() {
			_ = c.Remove(aside) // a crash may have left one; if it stays, the renames tell
			_ = c.Rename(to, aside)
		}
		err = c.Rename(from, to)
	}
	if err != nil {
		_ = c.Rename(aside, to) // if there is one
		return err
	}
	_ = c.Remove(aside)
	return nil
}

// find calls use with where a file is: at its path, or aside.
func find(c *sftp.Client, file string, use func(path string) error) error {
	err := use(file)
	if hasExtension(c, extRename) {
		return err
	}
	for _, next := range []string{asidePath(file), file} {
		if errors.Is(err, fs.ErrNotExist) {
			err = use(next)
		}
	}
	return err
}

// vacate has take remove or move a file, and sees to it that no older one comes back in its place.
func vacate(c *sftp.Client, file string, take func(path string) error) error {
	if !hasExtension(c, extRename) && c.Rename(asidePath(file), file) != nil {
		_ = c.Remove(asidePath(file)) // if there is one
	}
	return take(file)
}
