package compare

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// The writers below write to memory, and cannot fail.

func gzipped(data []byte, stamp int64) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	w.ModTime = time.Unix(stamp, 0)
	_, _ = w.Write(data)
	_ = w.Close()
	return out.Bytes()
}

func zipped(stamp int64, namesAndContents ...string) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for pair := range slices.Chunk(namesAndContents, 2) {
		f, _ := w.CreateHeader(&zip.FileHeader{Name: pair[0], Modified: time.Unix(stamp, 0)})
		_, _ = io.WriteString(f, pair[1])
	}
	_ = w.Close()
	return out.Bytes()
}

func tarred(h tar.Header, data []byte) []byte {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	h.Size = int64(len(data))
	_ = w.WriteHeader(&h)
	_, _ = w.Write(data)
	_ = w.Close()
	return out.Bytes()
}

func deflated(data []byte, level int) []byte {
	var out bytes.Buffer
	w, _ := zlib.NewWriterLevel(&out, level)
	_, _ = w.Write(data)
	_ = w.Close()
	return out.Bytes()
}

func pdfOf(content []byte, stamp int64) []byte {
	stream := deflated(content, int(stamp%9))
	body := fmt.Sprintf("%%PDF-1.4\n1 0 obj <</CreationDate (D:%d)>> endobj\n2 0 obj <</Filter/FlateDecode/Length %d>> stream\n%s\nendstream endobj\n", stamp, len(stream), stream)
	return fmt.Appendf(nil, "%sxref\n1 1\n0000000009 00000 n \ntrailer <</Info 1 0 R>>\nstartxref\n%d\n%%%%EOF\n", body, len(body))
}

func matOf(content []byte, stamp int64) []byte {
	stream := deflated(content, int(stamp%9))
	header := fmt.Appendf(nil, "%-124s\x00\x01IM\x0f\x00\x00\x00", "MATLAB 5.0 MAT-file, Created on: "+time.Unix(stamp, 0).Format(time.ANSIC))
	return append(binary.LittleEndian.AppendUint32(header, uint32(len(stream))), stream...)
}

func pngOf(pixels []byte, stamp int64) []byte {
	var out bytes.Buffer
	encoder := png.Encoder{CompressionLevel: png.CompressionLevel(-stamp % 2)}
	_ = encoder.Encode(&out, &image.NRGBA{Pix: pixels, Stride: 4, Rect: image.Rect(0, 0, 1, len(pixels)/4)})
	return out.Bytes()
}

func npy(descr string, values ...float64) []byte {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%d,), }\n", descr, len(values))
	data := append(binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header))), header...)
	for _, v := range values {
		if descr == ">f4" {
			data = binary.BigEndian.AppendUint32(data, math.Float32bits(float32(v)))
		} else {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
		}
	}
	return data
}

func TestOneChangedBitWithinAnyWrappingDiffers(t *testing.T) {
	wrappers := []func([]byte, int64) []byte{
		gzipped, pdfOf, matOf,
		func(data []byte, stamp int64) []byte { return zipped(stamp, "a", "same", "b", string(data)) },
		func(data []byte, stamp int64) []byte {
			return tarred(tar.Header{Name: "a", ModTime: time.Unix(stamp, 0)}, data)
		},
		pngOf,
	}
	containers := []func([]byte, int64) []byte{wrappers[0], wrappers[3], wrappers[4]}
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 0))
		content := make([]byte, 4*(1+random.IntN(6000)))
		for i := range content {
			content[i] = "0123456789 ,.\n"[random.IntN(14)]
		}
		mutant := bytes.Clone(content)
		mutant[random.IntN(len(mutant))] ^= 1 << random.IntN(8)
		recorded, again, changed := content, content, mutant
		for wrap, layers := wrappers[seed%6], random.IntN(3); layers >= 0; layers-- {
			recorded, again, changed = wrap(recorded, 1e9), wrap(again, 1e9+11), wrap(changed, 1e9+11)
			wrap = containers[random.IntN(3)]
		}
		if r := compared(t, "a", recorded, again, 0); r.Verdict != Equivalent {
			t.Errorf("seed %d: the same content is %s %s", seed, r.Verdict, r.Problem)
		}
		if r := compared(t, "a", recorded, changed, 0); r.Verdict != Different {
			t.Errorf("seed %d: changed content is %s", seed, r.Verdict)
		}
	}
}

// What looks like a stamp or an id, in a place where it is a result.
func TestLookAlikesAreNotSetAside(t *testing.T) {
	const svg = `<svg xmlns="http://www.w3.org/2000/svg">%s</svg>`
	for _, c := range []struct{ name, from, to string }{
		{"astropy.fits", "2020-01-02T03", "2021-01-02T03"},
		{"classic.nc", "--from 2020", "--from 2021"},
		{"few.nc", "--from 2020", "--from 2021"},
		{"s.sam", "LN:99", "LN:98"},
		{"n.ipynb", "import os", "import io"},
		{"c101.root", "mass", "mess"},
		{"r.pdf", "/MediaBox [0 0 504", "/MediaBox [0 0 505"},
		{"r.pdf", "0000000021 00000 n", "0000000031 00000 n"},
	} {
		changed := bytes.ReplaceAll(sample(t, "again", c.name), []byte(c.from), []byte(c.to))
		if r := compared(t, c.name, sample(t, "recorded", c.name), changed, 0.5); r.Verdict != Different {
			t.Errorf("%s with %q for %q is %s", c.name, c.to, c.from, r.Verdict)
		}
	}
	for _, pair := range [][2]string{
		{"done on 2020-01-02T03:04:05\n", "done on 2020-01-02T03:04:06\n"},
		{"%%CreationDate: 1\n", "%%CreationDate: 2\n"},
		{string(pdfOf([]byte("/CreationDate (D:2020)"), 2020)), string(pdfOf([]byte("/CreationDate (D:2021)"), 2020))},
		{fmt.Sprintf(svg, `<text>id="abcdef1"</text>`), fmt.Sprintf(svg, `<text>id="abcdef2"</text>`)},
		{fmt.Sprintf(svg, `<text><date>2020-01-02</date></text>`), fmt.Sprintf(svg, `<text><date>2021-01-02</date></text>`)},
		{fmt.Sprintf(svg, `<g id="north"/>`), fmt.Sprintf(svg, `<g id="south"/>`)},
		{fmt.Sprintf(svg, `<g id="aaaaaa"/><a id="bbbbbb"/><use href="#aaaaaa"/>`), fmt.Sprintf(svg, `<g id="cccccc"/><a id="dddddd"/><use href="#dddddd"/>`)},
		{fmt.Sprintf(svg, `<style>#aaaaaa{fill:red}</style><g id="aaaaaa"/>`), fmt.Sprintf(svg, `<style>#aaaaaa{fill:red}</style><g id="bbbbbb"/>`)},
		{`{"id": 9007199254740992}`, `{"id": 9007199254740993}`},
		{`{"a": 1, "a": 2}`, `{"a": 2, "a": 1}`},
		{`{"a": 1, "\u0061": 2}`, `{"\u0061": 2, "a": 1}`},
		{`{"a": {"b": 1}}`, `{"a": {}, "a.b": 1}`},
		{`{"a": {"b": 1}}`, `{"a": {}, "b": 1}`},
		{`[1, 2]`, `[2, 1]`},
		{`["1"]`, `[1]`},
		{string(zipped(1e9, "a", "1")), string(zipped(1e9, "b", "1"))},
		{string(zipped(1e9, "a", "1")), string(zipped(1e9, "a", "1", "b", ""))},
		{string(tarred(tar.Header{Name: "a", Mode: 0o644}, nil)), string(tarred(tar.Header{Name: "a", Mode: 0o755}, nil))},
		{string(tarred(tar.Header{Name: "a", Typeflag: tar.TypeSymlink, Linkname: "b"}, nil)), string(tarred(tar.Header{Name: "a", Typeflag: tar.TypeSymlink, Linkname: "c"}, nil))},
		{string(pngOf([]byte{1, 2, 3, 0}, 0)), string(pngOf([]byte{9, 2, 3, 0}, 0))},
	} {
		if r := compared(t, "a", pair[0], pair[1], 0); r.Verdict != Different {
			t.Errorf("%.80q and %.80q are %s", pair[0], pair[1], r.Verdict)
		}
	}
}

func TestWhatIsSetAsideIsNamed(t *testing.T) {
	notebook := func(outputs string) string {
		return `{"cells": [{"cell_type": "code", "outputs": [` + outputs + `]}], "nbformat": 4}`
	}
	printed := func(text string) string { return `{"name": "stdout", "output_type": "stream", "text": ` + text + `}` }
	broken := "%PDF-1.4 and no more"
	for _, c := range []struct{ recorded, now, want string }{
		{`{"a": 1, "b": 2}`, `{"b":2,"a":1}`, "white space and the order of keys"},
		{string(zipped(1e9, "a", "1", "b", "2")), string(zipped(1e9, "b", "2", "a", "1")), "the order of the members"},
		{string(zipped(1e9, "a", broken)), string(zipped(2e9, "a", broken)), timeStamps},
		{notebook(printed(`["a\n", "b\n"]`)), notebook(printed(`"a\n"`) + "," + printed(`"b\n"`)), layout},
		{notebook(printed(strconv.Quote(fontNotice))), notebook(""), "matplotlib's notice about its font cache"},
	} {
		if r := compared(t, "a", c.recorded, c.now, 0); !slices.Equal(r.SetAside, []string{c.want}) {
			t.Errorf("%.80q is %s %s, apart from %q; want %q", c.now, r.Verdict, r.Problem, r.SetAside, c.want)
		}
	}
	if r := compared(t, "a", broken, broken, 0); r.Verdict != Identical {
		t.Errorf("the same bytes are %s", r.Verdict)
	}
}

func TestALargeContainerWithinAnotherIsSpooled(t *testing.T) {
	large := strings.Repeat("\x00", 9<<20)
	recorded, again := zipped(1e9, "a", large), zipped(2e9, "a", large)
	r := compared(t, "a", tarred(tar.Header{Name: "a"}, recorded), tarred(tar.Header{Name: "a"}, again), 0)
	if !slices.Equal(r.SetAside, []string{timeStamps}) {
		t.Errorf("got %+v", r)
	}
}

func TestWhatIsPastALimitDiffers(t *testing.T) {
	recorded, again := []byte("x"), []byte("x")
	for range maxDepth + 2 {
		recorded, again = gzipped(recorded, 1), gzipped(again, 2)
	}
	if r := compared(t, "a", recorded, again, 0); !strings.Contains(r.Problem, "nested more than") {
		t.Errorf("deep containers: %+v", r)
	}

	c := &comparison{ctx: t.Context(), allowance: 1 << 20}
	zeros := make([]byte, 1<<20)
	c.files("", c.open("a", section(gzipped(zeros, 1))), c.open("a", section(gzipped(zeros, 2))))
	if r := c.verdict(); !strings.Contains(r.Problem, errBomb.Error()) {
		t.Errorf("past the allowance: %+v", r)
	}

	late, cancel := context.WithTimeoutCause(t.Context(), 0, errSlow)
	defer cancel()
	c = &comparison{ctx: late, allowance: 1 << 20}
	c.files("", c.open("a", section(gzipped(nil, 1))), c.open("a", section(gzipped(nil, 2))))
	if r := c.verdict(); !strings.Contains(r.Problem, errSlow.Error()) {
		t.Errorf("out of time: %+v", r)
	}
}

type failingReader struct{ err error }

func (f failingReader) ReadAt([]byte, int64) (int, error) { return 0, f.err }

func TestAFileThatCannotBeReadHasNoVerdict(t *testing.T) {
	damage := errors.New("damaged")
	_, err := Files(t.Context(), "a", io.NewSectionReader(failingReader{damage}, 0, 1), section([]byte("x")), Options{})
	if !errors.Is(err, damage) {
		t.Errorf("got %v", err)
	}
}
