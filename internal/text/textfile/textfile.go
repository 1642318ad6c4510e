// Package textfile reads a text file as editors and shells save it, and gives
// parsers UTF-8 with "\n" line ends and the file's own line numbers.
package textfile

import (
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"
)

const byteOrderMark = "\uFEFF"

// Error says why a file is not usable text.
type Error struct {
	File         string
	Line         int // 0 when the whole file is at fault
	Problem, Fix string
}

func (e *Error) Error() string {
	text := e.Problem
	if e.Fix != "" {
		text += "; " + e.Fix
	}
	if e.Line == 0 {
		return e.File + ": " + text
	}
	return fmt.Sprintf("%s:%d: %s", e.File, e.Line, text)
}

// Read reads and decodes the named file, which may be a pipe. It stops reading
// once the file exceeds limit bytes. Errors from the system keep their type.
func Read(name string, limit int) (string, error) {
	f, err := os.Open(name)
	if err != nil {
		return "", err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, int64(limit)+1))
	if err != nil {
		return "", err
	}
	return Decode(name, data, limit)
}

// Decode decodes at most limit bytes of UTF-8, UTF-16 or UTF-32, with or without
// a byte-order mark, and turns CRLF and bare CR into "\n". Legacy code pages
// cannot be told apart, so they are refused. The name is for errors, which are
// of type *Error.
func Decode(name string, data []byte, limit int) (string, error) {
	if len(data) > limit {
		return "", &Error{name, 0, "the file is larger than the limit of " + size(limit), "check that this is the right file"}
	}
	enc := detect(data)
	raw, whole := enc.decode(data)
	text := normalize(raw)
	if i := strings.IndexByte(text, 0); i >= 0 {
		return "", &Error{name, lineAt(text, i), "found a NUL byte, so this is not a text file", "check that this is the right file"}
	}
	if !whole {
		return "", &Error{name, lineAt(text, len(text)), "the " + enc.String() + " text is damaged or cut short", "save the file again as UTF-8"}
	}
	if i := firstInvalid(text); i >= 0 {
		problem := fmt.Sprintf("byte 0x%02X is not UTF-8, so the file may be in a legacy code page", text[i])
		return "", &Error{name, lineAt(text, i), problem, "save it as UTF-8"}
	}
	return text, nil
}

func normalize(text string) string {
	// CR CR LF is what a second conversion to Windows line ends leaves.
	text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	var out strings.Builder
	out.Grow(len(text))
	for line := range strings.Lines(text) {
		// Files joined with cat have a mark at each seam.
		for strings.HasPrefix(line, byteOrderMark) {
			line = line[len(byteOrderMark):]
		}
		out.WriteString(line)
	}
	return strings.TrimRight(out.String(), "\x1a") // the DOS end-of-file mark
}

func firstInvalid(text string) int {
	for i, r := range text {
		if r == utf8.RuneError && !strings.HasPrefix(text[i:], "\uFFFD") {
			return i
		}
	}
	return -1
}

func lineAt(text string, offset int) int {
	return 1 + strings.Count(text[:offset], "\n")
}

func size(n int) string {
	if n >= 1<<20 && n%(1<<20) == 0 {
		return fmt.Sprintf("%d MiB", n>>20)
	}
	return fmt.Sprintf("%d bytes", n)
}
