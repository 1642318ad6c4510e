// Package image writes a package's root file system for other tools to run, as a tar file or an OCI image,
// and reads the container images of other tools: OCI layouts, files of `docker save`, and Apptainer's SIF.
package image

import (
	"archive/tar"
	"context"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/repo"
)

// MaxStub is the size past which a stub is left empty. Python compares the size of a
// source with its cached form, but nobody wants 200 GB of zeros for a file that was only listed.
const MaxStub = 4 << 20

// RootFS describes a tar file of a package's inputs.
type RootFS struct {
	Archive *repo.Archive // follows external references, unless NoExternal is set
	Package *repo.Package
	// Stubs writes each file that has no content as zeros that nobody may open. Otherwise it is left out.
	Stubs bool
	// NoExternal treats external files as if they had no content.
	NoExternal bool
	Wrote      func(int64) // may be nil

	owner *repo.Run // for a container: all is this run's, and has the rights that it had
}

// Written says what became of the files.
type Written struct {
	Files        repo.Count `json:"files"`
	External     repo.Count `json:"external"`      // fetched, and among Files
	NotFetched   repo.Count `json:"not_fetched"`   // external, and treated as metadata only
	MetadataOnly repo.Count `json:"metadata_only"` // stubs, or left out
	Stubs        bool       `json:"stubs"`
	EmptyStubs   int64      `json:"empty_stubs"` // too large to keep their size
	LeftOut      int64      `json:"left_out"`    // devices, sockets and, in an image, names that start with .wh.
	Setuid       int64      `json:"setuid"`      // files that lost a setuid or setgid bit
}

type tarWriter struct {
	RootFS
	Written
	out         *tar.Writer
	linked      map[linkKey]string
	overwritten map[string]bool
	hasTmp      bool
}

type linkKey struct {
	group string
	sum   repo.Hash
}

// Write writes the tar file.
func (r RootFS) Write(ctx context.Context, out io.Writer) (Written, error) {
	t := &tarWriter{RootFS: r, Written: Written{Stubs: r.Stubs}, out: tar.NewWriter(out), linked: map[linkKey]string{}, overwritten: map[string]bool{}}
	for i := range r.Package.Runs {
		paths, err := r.Archive.ReadPaths(ctx, &r.Package.Runs[i].Overwritten)
		if err != nil {
			return t.Written, err
		}
		for _, path := range paths {
			t.overwritten[path] = true
		}
	}
	root := &r.Package.Inputs.Root
	err := r.Archive.Walk(ctx, root, func(path string, e *repo.Entry) error { return t.entry(ctx, path, e) })
	if err == nil && r.owner != nil && !t.hasTmp {
		err = t.entry(ctx, "/tmp", &repo.Entry{Type: repo.TypeDir, Mode: 0o1777, MTime: root.MTime})
	}
	if err != nil {
		return t.Written, err
	}
	return t.Written, t.out.Close()
}

var tarTypes = map[repo.Type]byte{repo.TypeFile: tar.TypeReg, repo.TypeDir: tar.TypeDir, repo.TypeSymlink: tar.TypeSymlink, repo.TypeFIFO: tar.TypeFifo}

func (t *tarWriter) entry(ctx context.Context, path string, e *repo.Entry) error {
	if e.Type == repo.TypeAbsent {
		return nil
	}
	// A layer would take such a name for a deletion.
	if tarTypes[e.Type] == 0 || t.owner != nil && strings.HasPrefix(string(e.Name), ".wh.") {
		t.LeftOut++
		return fs.SkipDir
	}
	t.hasTmp = t.hasTmp || path == "/tmp"
	h := t.header(path, e)
	if e.Type != repo.TypeFile {
		return t.out.WriteHeader(h)
	}
	if err := t.file(ctx, h, path, e); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func (t *tarWriter) header(path string, e *repo.Entry) *tar.Header {
	h := &tar.Header{Format: tar.FormatPAX, Typeflag: tarTypes[e.Type], Name: path[1:], Linkname: string(e.Target),
		Mode: int64(e.Mode), ModTime: e.MTime.Time(), Uid: int(e.UID), Gid: int(e.GID)}
	if t.owner != nil {
		h.Mode, h.Uid, h.Gid = int64(e.RunMode()), int(t.owner.UID), int(t.owner.GID)
	}
	const setID = unix.S_ISUID | unix.S_ISGID
	switch {
	case path == "/":
		h.Name = "./"
	case e.Type == repo.TypeDir:
		h.Name += "/"
	case h.Mode&setID != 0:
		t.Setuid, h.Mode = t.Setuid+1, h.Mode&^setID
	}
	for _, x := range e.Xattrs {
		if h.PAXRecords == nil {
			h.PAXRecords = map[string]string{}
		}
		if x.Portable() && !strings.Contains(string(x.Name), "=") {
			h.PAXRecords["SCHILY.xattr."+string(x.Name)] = string(x.Value)
		}
	}
	return h
}

func (t *tarWriter) file(ctx context.Context, h *tar.Header, path string, e *repo.Entry) error {
	switch {
	case !e.Known():
		t.MetadataOnly.Add(e.Size)
		return t.stub(h, path, e)
	case e.External() && t.NoExternal:
		t.NotFetched.Add(e.Size)
		return t.stub(h, path, e)
	case e.External():
		t.External.Add(e.Size)
	}
	t.Files.Add(e.Size)
	if key := (linkKey{e.LinkGroup, e.SHA256}); t.linked[key] != "" {
		h.Typeflag, h.Linkname = tar.TypeLink, t.linked[key]
		return t.out.WriteHeader(h)
	} else if e.LinkGroup != "" {
		t.linked[key] = h.Name
	}
	h.Size = e.Size
	if err := t.out.WriteHeader(h); err != nil {
		return err
	}
	return t.Archive.Copy(ctx, parcel.Counting(t.out, t.Wrote), &e.Content)
}

var zeros [64 << 10]byte

func (t *tarWriter) stub(h *tar.Header, path string, e *repo.Entry) error {
	if !t.RootFS.Stubs {
		return nil
	}
	h.PAXRecords = nil
	if !t.overwritten[path] {
		h.Mode = 0
	}
	h.Size = e.Size
	if e.Size > MaxStub {
		h.Size, t.EmptyStubs = 0, t.EmptyStubs+1
	}
	err := t.out.WriteHeader(h)
	for left := h.Size; left > 0 && err == nil; left -= int64(len(zeros)) {
		_, err = t.out.Write(zeros[:min(left, int64(len(zeros)))])
	}
	return err
}
