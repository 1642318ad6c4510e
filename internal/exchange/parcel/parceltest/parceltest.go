// Package parceltest packs parcels in memory, also such as no careful tool would.
package parceltest

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io/fs"
	"testing"

	"example.org/reprise/internal/exchange/parcel"
)

// Member is one member. With no Type it is a regular file, and Text its content; for a link, Text is the target.
type Member struct {
	Name, Text string
	Type       byte
}

// Files returns regular files, given as a name and a content in turn.
func Files(namesAndTexts ...string) (members []Member) {
	for i := 0; i < len(namesAndTexts); i += 2 {
		members = append(members, Member{Name: namesAndTexts[i], Text: namesAndTexts[i+1]})
	}
	return members
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Tar returns a tar file.
func Tar(t testing.TB, members ...Member) []byte {
	t.Helper()
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for _, m := range members {
		if m.Type != 0 {
			must(t, w.WriteHeader(&tar.Header{Name: m.Name, Typeflag: m.Type, Linkname: m.Text, Mode: 0o755}))
			continue
		}
		must(t, w.WriteHeader(&tar.Header{Name: m.Name, Size: int64(len(m.Text)), Mode: 0o644}))
		_, err := w.Write([]byte(m.Text))
		must(t, err)
	}
	must(t, w.Close())
	return b.Bytes()
}

// Zip returns a zip file.
func Zip(t testing.TB, members ...Member) []byte {
	t.Helper()
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for _, m := range members {
		h := &zip.FileHeader{Name: m.Name, Method: zip.Deflate}
		if m.Type == tar.TypeSymlink {
			h.SetMode(fs.ModeSymlink | 0o777)
		}
		f, err := w.CreateHeader(h)
		must(t, err)
		_, err = f.Write([]byte(m.Text))
		must(t, err)
	}
	must(t, w.Close())
	return b.Bytes()
}

// Gzip compresses data.
func Gzip(t testing.TB, data []byte) []byte {
	t.Helper()
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, err := w.Write(data)
	must(t, err)
	must(t, w.Close())
	return b.Bytes()
}

// Open lists the parcel in data.
func Open(t testing.TB, data []byte, o parcel.Options) (*parcel.Parcel, error) {
	return parcel.OpenPacked(t.Context(), "input", bytes.NewReader(data), int64(len(data)), o)
}
