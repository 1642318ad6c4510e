package vfs

import (
	"os"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

// mirror is a real folder with an empty file for each name that a program has added to a directory.
// Natively a new directory lists in its disk's order, so on the recording machine the
// mirror shows a run what it saw when it was recorded.
type mirror struct {
	path  string
	names map[string]bool
}

// diskOrder returns names, "." and ".." as the scratch disk lists them. New ones are made in the given order.
func (fs *FS) diskOrder(m *mirror, names []string) []string {
	plain := append([]string{".", ".."}, names...)
	if len(names) == 0 {
		return plain
	}
	if m.path == "" {
		m.path = fs.newName(fs.Dir)
		_ = unix.Mkdir(m.path, 0o700) // opening will tell
	}
	dir, err := hostfs.Open(m.path)
	if err != nil {
		return plain
	}
	defer dir.Close()
	wanted, linkTo := make(map[string]bool, len(names)), ""
	for _, name := range names {
		wanted[name] = true
		// A link is several times cheaper than a file.
		if !m.names[name] && (linkTo == "" || unix.Linkat(int(dir), linkTo, int(dir), name, 0) != nil) {
			_ = unix.Mknodat(int(dir), name, unix.S_IFREG|0o600, 0) // the count below tells
		}
		linkTo = name
	}
	for name := range m.names {
		if !wanted[name] {
			_ = unix.Unlinkat(int(dir), name, 0) // as above
		}
	}
	m.names = wanted
	listed, err := dir.Listing()
	if err != nil || len(listed) != len(plain) {
		return plain
	}
	return listed
}

func (m *mirror) remove() {
	if m.path != "" {
		_ = os.RemoveAll(m.path) // what is left goes with its folder
	}
	*m = mirror{}
}
