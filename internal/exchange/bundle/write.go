package bundle

import (
	"archive/zip"
	"context"
	"fmt"
	"hash/crc32"
	"io"

	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// Export describes a bundle to be written.
type Export struct {
	Program  *Program
	Archive  *repo.Archive
	Version  repo.Version
	Citation meta.Citation
	Token    []byte      // may be nil
	Wrote    func(int64) // told of the objects' bytes
}

// Write writes the bundle, and returns the number of its objects and their size.
func (e Export) Write(ctx context.Context, out io.Writer) (objects repo.Count, err error) {
	start, err := io.Copy(out, e.Program.code())
	if err != nil {
		return objects, err
	}
	z := zip.NewWriter(out)
	z.SetOffset(start)
	if err := z.SetComment(fmt.Sprintf(trailerFormat, start)); err != nil {
		return objects, err
	}
	n := e.Version.Name
	files := append(layout.Furniture(), layout.File{Path: layout.NameFile{Collection: n.Collection, Name: n.Name, Number: n.Number}.Path(), Data: e.Version.Encode(), Mode: 0o644})
	if e.Token != nil {
		files = append(files, layout.File{Path: layout.TokenPath(e.Version.ID), Data: e.Token, Mode: 0o644})
	}
	if !e.Citation.IsZero() {
		files = append(files, layout.File{Path: citationFile, Data: []byte(e.Citation.Fields().Text()), Mode: 0o644})
	}
	for _, f := range files {
		if err := add(z, f); err != nil {
			return objects, err
		}
	}
	var frame []byte
	err = eachObject(ctx, e.Archive, e.Version.ID, func(h repo.Hash, data []byte) (err error) {
		frame, err = layout.Pack(frame[:0], data)
		if err != nil {
			return err
		}
		e.Wrote(int64(len(data)))
		objects.Add(int64(len(frame)))
		return add(z, layout.File{Path: layout.ObjectPath(h), Data: frame, Mode: 0o644})
	})
	if err != nil {
		return objects, err
	}
	return objects, z.Close()
}

// dosEpoch is 1 January 1980. With no other date, a package always gives the same bundle.
const dosEpoch = 1<<5 | 1

// add does not compress: the objects already are.
func add(z *zip.Writer, f layout.File) error {
	size := uint64(len(f.Data))
	h := &zip.FileHeader{Name: f.Path, CRC32: crc32.ChecksumIEEE(f.Data), CompressedSize64: size, UncompressedSize64: size, ReaderVersion: 20, CreatorVersion: 20}
	h.ModifiedDate = dosEpoch //nolint:staticcheck // a raw header is written as it is
	h.SetMode(f.Mode &^ 0o022)
	w, err := z.CreateRaw(h)
	if err == nil {
		_, err = w.Write(f.Data)
	}
	return err
}
