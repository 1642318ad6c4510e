package meta

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"example.org/reprise/internal/text/textfile"
)

// Limits on the metadata of one version.
const (
	MaxFields = 1000
	MaxBytes  = 128 << 10 // of keys and values together
)

// Owner is the field that says whose a version is.
const Owner = "owner"

// Fields are texts under keys of the curator's choosing.
type Fields map[string]string

// ErrInvalid means that fields break a rule or a limit.
var ErrInvalid = errors.New("invalid metadata")

var keyText = regexp.MustCompile(`^[a-z0-9][a-z0-9._-]{0,63}$`)

// Key returns the one spelling of a key.
func Key(typed string) string { return strings.ToLower(strings.TrimSpace(typed)) }

// Keys returns the keys, sorted.
func (f Fields) Keys() []string { return slices.Sorted(maps.Keys(f)) }

// Add sets a field whose key has not been given before, in any case.
func (f Fields) Add(key, value string) error {
	key = Key(key)
	if _, given := f[key]; given {
		return fmt.Errorf("%w: the key %q is given twice", ErrInvalid, key)
	}
	f[key] = value
	return checkField(key, value)
}

func checkField(key, value string) error {
	if !keyText.MatchString(key) {
		return fmt.Errorf("%w: a key is 1 to 64 ASCII letters, digits and . _ -, not %.80q", ErrInvalid, key)
	}
	if !utf8.ValidString(value) {
		return fmt.Errorf("%w: the value of %s is not UTF-8", ErrInvalid, key)
	}
	return nil
}

// Check applies the rules and limits.
func (f Fields) Check() error {
	size := 0
	for key, value := range f {
		if err := checkField(key, value); err != nil {
			return err
		}
		size += len(key) + len(value)
	}
	if len(f) > MaxFields || size > MaxBytes {
		return fmt.Errorf("%w: %d fields of %d bytes are past the limit of %d fields and %d bytes", ErrInvalid, len(f), size, MaxFields, MaxBytes)
	}
	return nil
}

// Text returns the fields for an editor: "key: value", with further lines of a value indented.
func (f Fields) Text() string {
	var text strings.Builder
	for _, key := range f.Keys() {
		fmt.Fprintf(&text, "%s: %s\n", key, strings.ReplaceAll(f[key], "\n", "\n  "))
	}
	return text.String()
}

// ParseText reads what [Fields.Text] writes. A line that starts with # is a comment.
func ParseText(file, text string) (Fields, error) {
	f, number, last, gap := Fields{}, 0, "", ""
	for line := range strings.Lines(text) {
		number++
		line = strings.TrimRight(line, " \t\r\n")
		key, value, isField := strings.Cut(line, ":")
		switch {
		case line == "":
			gap += "\n"
		case line[0] == '#':
		case last != "" && (line[0] == ' ' || line[0] == '\t'):
			f[last] += gap + "\n" + unindent(line)
			gap = ""
		case !isField:
			return nil, &textfile.Error{File: file, Line: number, Problem: "it is not `key: value`", Fix: "indent a line that goes on with the value above"}
		default:
			if err := f.Add(key, strings.TrimSpace(value)); err != nil {
				return nil, &textfile.Error{File: file, Line: number, Problem: err.Error()}
			}
			last, gap = Key(key), ""
		}
	}
	return f, f.Check()
}

func unindent(line string) string {
	if rest, ok := strings.CutPrefix(line, "  "); ok {
		return rest
	}
	return line[1:]
}
