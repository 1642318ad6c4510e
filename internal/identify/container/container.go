// Package container looks into the two wrappers that hide most office formats: zip and OLE2.
package container

import (
	"archive/zip"
	"fmt"
	"io"
	"strings"

	"github.com/richardlehane/mscfb"
)

// Kind is a wrapper, spelled as PRONOM does.
type Kind string

// The kinds.
const (
	Zip  Kind = "ZIP"
	OLE2 Kind = "OLE2"
)

// MaxRead is how much of a member is unpacked. Signatures lie well within it.
const MaxRead = 1 << 20

// Members are the files within a wrapper.
type Members map[string]*member

type member struct {
	open func() (io.Reader, error)
	data []byte
}

// Open lists a file. One that is damaged has no members, and so is known only by its wrapper.
func Open(kind Kind, r io.ReaderAt, size int64) (m Members) {
	m = Members{}
	if kind == Zip {
		if z, _ := zip.NewReader(r, size); z != nil {
			for _, f := range z.File {
				m[strings.TrimSuffix(f.Name, "/")] = &member{open: func() (io.Reader, error) { return f.Open() }}
			}
		}
		return m
	}
	_ = guarded(func() error {
		doc, err := mscfb.New(r)
		if err != nil {
			return err
		}
		for _, f := range doc.File[1:] {
			m[strings.Join(append(f.Path[:len(f.Path):len(f.Path)], strings.TrimSpace(f.Name)), "/")] = &member{open: func() (io.Reader, error) { return f, nil }}
		}
		return nil
	})
	return m
}

// guarded keeps a damaged file, on which the OLE2 library may panic, from ending a survey of millions.
func guarded(fn func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%v", p)
		}
	}()
	return fn()
}

// Has reports whether there is a member, or a folder, at path.
func (m Members) Has(path string) bool {
	dir, isDir := strings.CutSuffix(path, "/")
	if m[dir] != nil || !isDir {
		return m[dir] != nil
	}
	for name := range m {
		if strings.HasPrefix(name, path) {
			return true
		}
	}
	return false
}

// AllEndIn reports whether there are members, and all have the given suffix.
func (m Members) AllEndIn(suffix string) bool {
	for name := range m {
		if !strings.HasSuffix(name, suffix) {
			return false
		}
	}
	return len(m) > 0
}

// Read returns as much as can be read of the start of a member.
func (m Members) Read(path string) []byte {
	f := m[path]
	if f == nil {
		return nil
	}
	if open := f.open; open != nil {
		f.open = nil
		_ = guarded(func() error {
			r, err := open()
			if err == nil {
				f.data, err = io.ReadAll(io.LimitReader(r, MaxRead))
			}
			return err
		})
	}
	return f.data
}
