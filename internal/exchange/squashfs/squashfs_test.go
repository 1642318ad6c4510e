package squashfs

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
)

func squash(t testing.TB, dir string, options ...string) []byte {
	image := t.TempDir() + "/image"
	args := append([]string{dir, image, "-quiet", "-no-progress", "-processors", "1"}, options...)
	if said, err := exec.Command(testenv.Program(t, "mksquashfs"), args...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	data, err := os.ReadFile(image)
	repotest.Must(t, err)
	return data
}

var errEndless = errors.New("it goes on and on")

func unsquash(image []byte) (files repotest.Files, inodes map[string]*Inode, err error) {
	f, err := Open(io.NewSectionReader(bytes.NewReader(image), 0, int64(len(image))))
	if err != nil {
		return nil, nil, err
	}
	files, inodes = repotest.Files{}, map[string]*Inode{}
	steps := 0
	err = f.Walk(func(path string, n *Inode) error {
		steps++
		inodes[path] = n
		switch {
		case steps > 5000 || len(path) > 4096:
			return errEndless
		case n.Type == repo.TypeSymlink:
			files[path] = "-> " + string(n.Target)
		case n.Type == repo.TypeFile:
			data, err := io.ReadAll(io.LimitReader(f.Open(n), 4<<20))
			files[path] = string(data)
			return err
		}
		return nil
	})
	return files, inodes, err
}

// varied has a file for each way in which one is stored, and a folder whose listing spans several blocks.
func varied() repotest.Files {
	noise := make([]byte, 300<<10)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	files := repotest.Files{"empty": "", "tail": "short", "a/b/link": "-> ../../tail", "noise": string(noise), "again": string(noise),
		"blocks": strings.Repeat("x", 256<<10), "holes": "a" + strings.Repeat("\x00", 400<<10) + "z", "caf\xe9": "name"}
	for i := range 700 {
		files[fmt.Sprintf("many/%0100d", i)] = strings.Repeat(fmt.Sprint(i), i)
	}
	return files
}

func TestWhatMksquashfsPacksComesBack(t *testing.T) {
	want := varied()
	dir := want.Write(t)
	repotest.Must(t, os.Link(dir+"/noise", dir+"/twin"))
	repotest.Must(t, os.Chmod(dir+"/a", 0o777|os.ModeSticky))
	want["twin"] = want["noise"]
	for _, options := range []string{"", "-comp xz", "-comp zstd -b 1M", "-comp lz4 -no-fragments", "-b 4K -always-use-fragments", "-noI -noD -noF"} {
		got, inodes, err := unsquash(squash(t, dir, append(strings.Fields(options), "-force-uid", "1234")...))
		if err != nil || !maps.Equal(got, want) {
			t.Fatalf("%q gives %d of %d files, or others: %v", options, len(got), len(want), err)
		}
		if a := inodes["a"]; a.Mode != 0o1777 || a.UID != 1234 || inodes["twin"].Place != inodes["noise"].Place || inodes["again"].Place == inodes["noise"].Place {
			t.Errorf("%q loses a mode, an owner or a hard link", options)
		}
	}
}

func TestDamageIsAnErrorAndNeverOtherBytes(t *testing.T) {
	image := squash(t, repotest.Files{"f": strings.Repeat("some text ", 1000)}.Write(t))
	if _, _, err := unsquash(image[:200]); err == nil || !strings.Contains(err.Error(), "cut short") {
		t.Errorf("a part gives %v", err)
	}
	image[110] ^= 1
	if _, _, err := unsquash(image); !errors.Is(err, ErrDamaged) {
		t.Errorf("a changed bit gives %v", err)
	}
}

func FuzzAFileHasItsSizeOrFails(f *testing.F) {
	dir := repotest.Files{"d/f": "text", "d/link": "-> f", "big": strings.Repeat("ab", 2100)}.Write(f)
	f.Add(squash(f, dir, "-b", "4K", "-noI", "-noF", "-nopad"))
	f.Fuzz(func(t *testing.T, image []byte) {
		files, inodes, err := unsquash(image)
		for path, n := range inodes {
			if err == nil && n.Type == repo.TypeFile && int64(len(files[path])) != min(n.Size, 4<<20) {
				t.Errorf("%s has %d bytes of %d", path, len(files[path]), n.Size)
			}
		}
	})
}
