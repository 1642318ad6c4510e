//go:build bench

package bench

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"

	"example.org/reprise/integration/internal/rig"
)

// sourceText returns this machine's headers and Python sources, joined.
func sourceText(w *rig.World) []byte {
	var text []byte
	for _, top := range []string{"/usr/include", "/usr/lib/python3"} {
		w.Must(filepath.WalkDir(top, func(path string, d fs.DirEntry, err error) error {
			if err == nil && d.Type().IsRegular() && (strings.HasSuffix(path, ".h") || strings.HasSuffix(path, ".py")) {
				var data []byte
				data, err = os.ReadFile(path)
				text = append(text, data...)
			}
			return err
		}))
	}
	return text
}

// shape is the size of a tree of source text.
type shape struct{ files, dirs, links, bytes int }

// write makes the tree. Sizes are spread exponentially, and no two files are alike.
func (s shape) write(w *rig.World, top string) {
	text, random := sourceText(w), rand.New(rand.NewPCG(1, 1))
	dir := func(i int) string { return fmt.Sprintf("%s/%s/d%d/d%d", w.Work, top, i%s.dirs/40, i%s.dirs) }
	for i := range s.dirs {
		w.Must(os.MkdirAll(dir(i), 0o755))
	}
	for i := range s.files {
		size := min(int(random.ExpFloat64()*float64(s.bytes/s.files)), len(text)-1)
		data := append(fmt.Appendf(nil, "%s %d\n", top, i), text[random.IntN(len(text)-size):][:size]...)
		w.Must(os.WriteFile(fmt.Sprintf("%s/f%d", dir(i), i), data, 0o644))
	}
	for i := range s.links {
		w.Must(os.Symlink(fmt.Sprintf("f%d", i), fmt.Sprintf("%s/l%d", dir(i), i)))
	}
}
