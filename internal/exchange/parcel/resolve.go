package parcel

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// MakeDir makes sure that a folder exists at an absolute path under the member top, following symlinks as if that were "/".
func (t *tree) MakeDir(top, dir string, mode repo.Mode) error {
	root := t.byPath[top]
	m, err := t.resolve(root, dir, func(at *File, name string) (*File, error) {
		return t.attach(at, name, repo.Entry{Type: repo.TypeDir, Mode: mode, MTime: root.MTime}, 0)
	})
	if err == nil && m.Type != repo.TypeDir {
		err = errInTheWay
	}
	if err != nil {
		return fmt.Errorf("the folder %.300q: %w", dir, err)
	}
	return nil
}

// Resolve is [tree.File], but follows symlinks as if the top were "/".
func (t *tree) Resolve(path string) *File {
	m, err := t.resolve(t.byPath[""], path, func(*File, string) (*File, error) { return nil, fs.ErrNotExist })
	if err != nil || m.Type != repo.TypeFile {
		return nil
	}
	return m
}

var errInTheWay = errors.New("a file or a loop of symlinks is in the way")

// resolve asks missing for each name that a folder on the way lacks.
func (t *tree) resolve(root *File, path string, missing func(at *File, name string) (*File, error)) (at *File, err error) {
	at = root
	for links, rest := 0, path; rest != "" && err == nil; {
		var name string
		name, rest, _ = strings.Cut(rest, "/")
		m := t.byPath[join(at.Path, name)]
		switch {
		case at.Type != repo.TypeDir:
			err = errInTheWay
		case name == "" || name == "." || name == ".." && at == root:
		case name == "..":
			at = t.byPath[at.Path[:max(strings.LastIndex(at.Path, "/"), 0)]]
		case len(name) > maxName || strings.Contains(name, "\x00"):
			err = errors.New("it is not a path")
		case m == nil:
			at, err = missing(at, name)
		case m.Type != repo.TypeSymlink:
			at = m
		case links == hostfs.MaxSymlinks:
			err = errInTheWay
		default:
			links, rest = links+1, string(m.Target)+"/"+rest
			if rest[0] == '/' {
				at = root
			}
		}
	}
	return at, err
}
