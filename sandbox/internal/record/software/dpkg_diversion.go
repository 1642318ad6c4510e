package software

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// A diversion moves every package's copy of a path elsewhere, except that of
// the package that made it.
type diversion struct {
	to string
	by string // ":" if the administrator made it
}

// diversions are keyed by the path that is diverted.
type diversions map[string]diversion

// diversions reads a file of three lines to each: from, to and by.
func (d dpkg) diversions() (diversions, error) {
	text, err := os.ReadFile(filepath.Join(d.dir, "diversions"))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	diverted := diversions{}
	for lines := strings.Split(string(text), "\n"); len(lines) >= 3; lines = lines[3:] {
		diverted[lines[0]] = diversion{to: lines[1], by: lines[2]}
	}
	return diverted, nil
}

// eachPath visits the place of each path in the list of the named package.
func (d diversions) eachPath(list []byte, name string, visit func(path []byte)) {
	for line := range bytes.Lines(list) {
		path := bytes.TrimSuffix(line, []byte("\n"))
		if len(path) == 0 || string(path) == "/." {
			continue
		}
		if moved, ok := d[string(path)]; ok && moved.by != name {
			path = []byte(moved.to)
		}
		visit(path)
	}
}
