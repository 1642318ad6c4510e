package identify

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"example.org/reprise/internal/host/testenv"
)

func zipped(members ...string) string {
	var b bytes.Buffer
	z := zip.NewWriter(&b)
	for i := 0; i < len(members); i += 2 {
		w, _ := z.Create(members[i])
		_, _ = io.WriteString(w, members[i+1])
	}
	_ = z.Close()
	return b.String()
}

func tarred(name, content string) string {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	_ = w.AddFS(fstest.MapFS{name: {Data: []byte(content), Mode: 0o644, ModTime: time.Unix(1e9, 0)}})
	_ = w.Close()
	return b.String()
}

func compressed(text string) string {
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	_, _ = io.WriteString(z, text)
	_ = z.Close()
	return b.String()
}

const hdf5Magic = "\x89HDF\r\n\x1a\n"

// samples are the beginnings that each format's specification gives, by the family and PUID that they should get.
var samples = map[string]string{
	"root ":          "root\x00\x00\xf4\x24\x00\x00\x00\x64",
	"h5 fmt/807":     hdf5Magic + "\x00\x00\x00\x00",
	"h5 fmt/287":     strings.Repeat("\x00", 1024) + hdf5Magic + "\x02\x08\x08", // after a user block
	"nc ":            hdf5Magic + "\x02\x08\x08\x00_NCProperties\x00",
	"nc fmt/283":     "CDF\x02\x00\x00\x00\x00",
	"fits x-fmt/383": fmt.Sprintf("%-80s%-80s%-80s%-2640s", "SIMPLE  =                    T", "BITPIX  =                    8", "NAXIS   =                    0", "END"),
	"parquet ":       "PAR1\x15\x00\x02\x00\x00\x00PAR1",
	"bam ":           compressed("BAM\x01\x00\x00\x00\x00"),
	"gz x-fmt/266":   compressed("BAM, said the text"),
	"zip x-fmt/263":  zipped("a.pdf", "%PDF-1.4\n%%EOF"),
	"pdf fmt/18":     "%PDF-1.4\n%%EOF\n",
	"docx fmt/412":   zipped("[Content_Types].xml", `<Override ContentType="application/vnd.openxmlformats-officedocument.wordprocessingml.document.main+xml"/>`),
	"html fmt/471":   "\xef\xbb\xbf<!DOCTYPE html>\r\n<html></html>",
	"txt x-fmt/111":  "PAR1 is how a Parquet file starts, and %PDF-1.4 a PDF.",
	"tar x-fmt/265":  tarred("BM.h5", hdf5Magic+"\x09"),
	"xml fmt/101":    `<?xml version="1.0"?><xsl:stylesheet><p/></xsl:stylesheet><!-- <svg> -->`,
	"unknown ":       "\x01\x02\x00\x03",
	"empty ":         "",
}

func check(t *testing.T, id Identifier) {
	for want, content := range samples {
		r, err := id.Identify("misleading.jpg", strings.NewReader(content), int64(len(content)))
		if got := r.Family + " " + r.PUID; got != want || err != nil {
			t.Errorf("got %q, want %q: %v", got, want, err)
		}
	}
}

func TestContentDecides(t *testing.T) { check(t, Identifier{}) }

func TestRegistryAgreesWithTheBuiltInTable(t *testing.T) {
	id, err := New(testenv.Shared(t, "data/pronom/DROID_SignatureFile_V118.xml.gz"), testenv.Shared(t, "data/pronom/container-signature-20240501.xml.gz"))
	if err != nil {
		t.Fatal(err)
	}
	check(t, id)
	for _, f := range table() {
		for _, v := range f.variants {
			if v.puid == "" {
				continue
			}
			if known := id.registry.Format(v.puid); known == nil {
				t.Errorf("%s is not in the registry", v.puid)
			} else if known.MIME != f.mime && !strings.Contains(strings.Join(known.Extensions, " "), f.family) && f.family != "ole" && f.family != "elf" {
				t.Errorf("%s is %s, not %s", v.puid, known.Name, f.name)
			}
		}
	}
	const flac = "fLaC\x00\x00\x00\x22"
	if r, _ := id.Identify("x", strings.NewReader(flac), int64(len(flac))); r.PUID != "fmt/279" || r.Family != "flac" {
		t.Errorf("a format that only the registry knows is %+v", r)
	}
}

type failing struct{}

func (failing) ReadAt([]byte, int64) (int, error) { return 0, io.ErrClosedPipe }

func TestUnreadableFileIsNotCalledUnknown(t *testing.T) {
	if _, err := (Identifier{}).Identify("x", failing{}, 10); !errors.Is(err, io.ErrClosedPipe) {
		t.Error(err)
	}
}

func FuzzIdentify(f *testing.F) {
	for _, content := range samples {
		f.Add([]byte(content))
	}
	f.Add([]byte(oleMagic + strings.Repeat("\x00", 16) + "\x3e\x00\x03\x00\xfe\xff\x09\x00\x06\x00" + strings.Repeat("\x00", 1500)))
	f.Fuzz(func(t *testing.T, content []byte) {
		if r, err := (Identifier{}).Identify("x", bytes.NewReader(content), int64(len(content))); err != nil || r.Family == "" {
			t.Errorf("%+v, %v", r, err)
		}
	})
}
