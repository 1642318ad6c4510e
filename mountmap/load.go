package mountmap

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"example.org/reprise/internal/text/textfile"
)

// invisible holds characters that come with pasted text and make a path match
// nothing while it looks right.
const invisible = "\u200B\u2060\uFEFF\u00AD\u200E\u200F"

// Load reads a TOML map or a Parrot mountlist. Relative host paths start at the
// file's directory, or at the working directory if the file is a pipe. Mistakes
// in the file are of type *Error.
func Load(file string) (*Map, error) {
	text, err := textfile.Read(file, maxFileSize)
	if err != nil {
		return nil, readError(err)
	}
	dir := filepath.Dir(file)
	if info, err := os.Stat(file); err != nil || !info.Mode().IsRegular() || dir == "/dev" || dir == "/dev/fd" {
		dir = "."
	}
	return parseText(file, text, dir)
}

// Parse is like [Load] for a file in memory. Relative host paths start at dir.
func Parse(name string, data []byte, dir string) (*Map, error) {
	text, err := textfile.Decode(name, data, maxFileSize)
	if err != nil {
		return nil, readError(err)
	}
	return parseText(name, text, dir)
}

func readError(err error) error {
	if e, ok := errors.AsType[*textfile.Error](err); ok {
		return Position{e.File, e.Line}.fail(e.Problem, e.Fix)
	}
	return fmt.Errorf("read mount map: %w", err)
}

func parseText(name, text, dir string) (*Map, error) {
	pos := Position{File: name}
	first, tomlLines := "", false
	for line := range strings.Lines(text) {
		pos.Line++
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		if i := strings.IndexAny(line, invisible); i >= 0 {
			return nil, pos.fail(fmt.Sprintf("the line holds the invisible character %U", []rune(line[i:])[0]), "type the line again")
		}
		if first == "" {
			first = line
		}
		tomlLines = tomlLines || looksLikeTOML(line)
	}
	// Go by what the file was meant to be, so that its errors are in those terms.
	named := strings.EqualFold(filepath.Ext(name), ".toml")
	isTOML := named || tomlLines
	if strings.IndexAny(first, "/~*") == 0 && !strings.HasPrefix(first, "//") {
		isTOML = named && tomlLines
	}
	if isTOML {
		return parseTOML(name, text, dir)
	}
	return parseMountlist(name, text, dir)
}

func looksLikeTOML(line string) bool {
	key, _, assigns := strings.Cut(line, "=")
	return line[0] == '[' || assigns && !strings.ContainsAny(key, "/~*")
}
