package textfile_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"example.org/reprise/internal/text/textfile"
)

func TestEveryEncodingAndLineEndGivesTheSameText(t *testing.T) {
	const want = "実験 = \"café 𝛑 \uFFFD\"\n\nsize = 1\n"
	for name, enc := range map[string]encoding.Encoding{
		"UTF-8":        encoding.Nop,
		"UTF-8 BOM":    unicode.UTF8BOM,
		"UTF-16LE":     unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":     unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-16LE BOM": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE BOM": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE":     utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM),
		"UTF-32BE":     utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
		"UTF-32LE BOM": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE BOM": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			data, err := enc.NewEncoder().Bytes([]byte(strings.ReplaceAll(want, "\n", end)))
			if err != nil {
				t.Fatal(err)
			}
			if got, err := textfile.Decode("f", data, 1000); got != want || err != nil {
				t.Errorf("%s with %q: got %q, %v", name, end, got, err)
			}
		}
	}
}

func TestMarksLeftByJoiningFilesAreDropped(t *testing.T) {
	got, err := textfile.Decode("f", []byte("\uFEFF\uFEFFa\r\n\uFEFFb\r\n\x1a"), 100)
	if got != "a\nb\n" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestWhatIsNotTextIsRefusedWithItsLine(t *testing.T) {
	for data, want := range map[string]string{
		"a\r\ncaf\xe9\r\n":                 "f:2: byte 0xE9 is not UTF-8",
		"\x7fELF\x02\x01\x01\x00\x00\x00":  "f:1: found a NUL byte",
		"first line\nsecond\x00line\n":     "f:2: found a NUL byte",
		"\xff\xfea\x00\n\x00b":             "f:2: the UTF-16 text is damaged or cut short",
		"\xff\xfe\x00\xd8a\x00":            "f:1: the UTF-16 text is damaged",
		"\x00\x00\xfe\xff\x00\x20\x00\x00": "f:1: the UTF-32 text is damaged",
		strings.Repeat("x", 101):           "f: the file is larger than the limit of 100 bytes",
	} {
		_, err := textfile.Decode("f", []byte(data), 100)
		if e, ok := errors.AsType[*textfile.Error](err); !ok || !strings.HasPrefix(e.Error(), want) {
			t.Errorf("%q: got %v, want %s", data, err, want)
		}
	}
}

func TestReadStopsAtTheLimit(t *testing.T) {
	if _, err := textfile.Read("/dev/zero", 1<<20); err == nil || !strings.Contains(err.Error(), "limit of 1 MiB") {
		t.Errorf("an endless file gave %v", err)
	}
	name := filepath.Join(t.TempDir(), "f")
	if _, err := textfile.Read(name, 3); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
	if err := os.WriteFile(name, []byte("a\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := textfile.Read(name, 3); got != "a\n" || err != nil {
		t.Errorf("a file at the limit gave %q, %v", got, err)
	}
}

func FuzzDecodeGivesCleanText(f *testing.F) {
	for _, seed := range []string{"", "a\r\nb\r", "\xef\xbb\xbfa", "\xff\xfea\x00", "\x00a\x00\n", "a\x00\x00\x00", "\xfe\xff\xd8\x35\xde\xd1"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := textfile.Decode("f", data, 1<<20)
		if err != nil {
			return
		}
		if !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") {
			t.Fatalf("got %q", text)
		}
		if again, err := textfile.Decode("f", []byte(text), 2<<20); again != text || err != nil {
			t.Fatalf("%q decodes again as %q, %v", text, again, err)
		}
	})
}
