package treefs_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"testing"
	"testing/fstest"

	"example.org/reprise/internal/repo/repotest"
	"example.org/reprise/internal/repo/treefs"
	"example.org/reprise/internal/storage/layout"
)

func tree(t *testing.T, top string, files repotest.Files) fs.FS {
	ar := repotest.New(t)
	_, p := repotest.Add(t, ar, "x", files)
	return treefs.New(t.Context(), ar, &p.Inputs.Root, top)
}

func TestATreeIsAFileSystem(t *testing.T) {
	fsys := tree(t, "/top", repotest.Files{"top/a/b": "content", "top/empty": "", "top/folder/": "", "outside": ""})
	if err := fstest.TestFS(fsys, "a/b", "empty", "folder"); err != nil {
		t.Error(err)
	}
}

func TestSymlinksStayWithinTheTree(t *testing.T) {
	fsys := tree(t, "/", repotest.Files{"etc/passwd": "the package's", "up": "-> ../../../../etc/passwd", "absolute": "-> /etc/passwd", "loop": "-> loop", "host": "-> /proc/version"})
	for name, want := range map[string]string{"up": "the package's", "absolute": "the package's", "loop": "", "host": "", "etc/passwd/below": ""} {
		if data, err := fs.ReadFile(fsys, name); string(data) != want || errors.Is(err, fs.ErrNotExist) != (want == "") {
			t.Errorf("%s: %q, %v", name, data, err)
		}
	}
}

func TestAReadCrossesChunksAndStopsAtADamagedOne(t *testing.T) {
	data := make([]byte, 3<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	ar := repotest.New(t)
	_, p := repotest.Add(t, ar, "x", repotest.Files{"f": string(data)})
	e, _, err := ar.Resolve(t.Context(), &p.Inputs.Root, "/f", true)
	repotest.Must(t, err)
	chunks, err := ar.Chunks(t.Context(), &e.Content)
	repotest.Must(t, err)
	across := func() ([]byte, error) {
		r, err := treefs.NewReader(t.Context(), ar, &e.Content)
		repotest.Must(t, err)
		return io.ReadAll(io.NewSectionReader(r, chunks[1].Offset-5, 10))
	}
	want := data[chunks[1].Offset-5:][:10]
	if got, err := across(); !bytes.Equal(got, want) {
		t.Errorf("%x, %v", got, err)
	}
	repotest.Must(t, os.WriteFile(ar.Dir()+"/"+layout.ObjectPath(chunks[1].SHA256), layout.RawFrame(data[:chunks[1].Size]), 0o644))
	if got, err := across(); !errors.Is(err, layout.ErrDamaged) || !bytes.Equal(got, want[:5]) {
		t.Errorf("%x, %v", got, err)
	}
}
