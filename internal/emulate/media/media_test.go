package media

import (
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"example.org/reprise/internal/host/testenv"
)

var files = map[string]string{"A.TXT": "short", "EMPTY": "", "SUB/A long name.text": strings.Repeat("0123456789", 9000)}

func made(t *testing.T, kind Kind, files map[string]string) (image string, err error) {
	dir, tree := t.TempDir(), fstest.MapFS{}
	for name, content := range files {
		tree[name] = &fstest.MapFile{Data: []byte(content)}
	}
	if err := os.CopyFS(dir+"/in", tree); err != nil {
		t.Fatal(err)
	}
	return dir + "/image", Make(kind, dir+"/in", dir+"/image")
}

func readBack(kind Kind, image string) (map[string]string, error) {
	got := map[string]string{}
	return got, Read(kind, image, func(name string, content io.Reader) error {
		data, err := io.ReadAll(content)
		got[name] = string(data)
		return err
	})
}

func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	out, err := exec.Command(testenv.Program(t, program), args...).Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, out)
	}
	return string(out)
}

func TestMtoolsReadsWhatGoesInAndWritesWhatComesOut(t *testing.T) {
	for kind, offset := range map[Kind]int{Floppy: 0, Disk: partitionStart} {
		image, err := made(t, kind, files)
		if err != nil {
			t.Fatal(err)
		}
		drive := fmt.Sprint(image, "@@", offset)
		for name, want := range files {
			if got := run(t, "mtype", "-i", drive, "::"+name); got != want {
				t.Errorf("%s on a %s has %d bytes, not its own", name, kind, len(got))
			}
		}
		run(t, "mcopy", "-i", drive, "::SUB/A long name.text", "::Result of it.ps")
		run(t, "mdel", "-i", drive, "::A.TXT")
		want := maps.Clone(files)
		want["Result of it.ps"] = files["SUB/A long name.text"]
		delete(want, "A.TXT")
		if got, err := readBack(kind, image); err != nil || !maps.Equal(got, want) {
			t.Errorf("a %s gives back %.20q, %v", kind, got, err)
		}
	}
}

func TestXorrisoReadsAnISO(t *testing.T) {
	image, err := made(t, ISO, files)
	if err != nil {
		t.Fatal(err)
	}
	out := t.TempDir() + "/out"
	run(t, "xorriso", "-osirrox", "on", "-indev", image, "-extract", "/", out)
	for name, want := range files {
		if got, err := os.ReadFile(filepath.Join(out, name)); err != nil || string(got) != want {
			t.Errorf("%s has %d bytes: %v", name, len(got), err)
		}
	}
}

func TestNamesThatFATCannotTellApartAreRefused(t *testing.T) {
	if _, err := made(t, Floppy, map[string]string{"a": "1", "A": "2"}); err == nil || !strings.Contains(err.Error(), "A and a would be one file") {
		t.Error(err)
	}
}

func TestShortNames(t *testing.T) {
	for name, want := range map[string]string{"x/Letter to Zoë.sam": "LETTER_T.SAM", "con.txt": "CON_.TXT", ".profile": "PROFILE", "a;rm.tar.gzip": "A_RM_TAR.GZI", "...": "_"} {
		if got := ShortName(name); got != want {
			t.Errorf("%q becomes %q", name, got)
		}
	}
}

func TestDamagedFloppyEndsInAnErrorOrWithinItsSize(t *testing.T) {
	image, err := made(t, Floppy, files)
	sound, _ := os.ReadFile(image)
	if err != nil {
		t.Fatal(err)
	}
	random, refused := rand.New(rand.NewPCG(1, 2)), 0
	for range 150 {
		damaged := append([]byte(nil), sound...)
		for range 8 {
			// The boot sector, the first table, the top folder and the folder below.
			at := [...]int{11, sector, 19 * sector, 33 * sector}[random.IntN(4)] + random.IntN(128)
			damaged[at] = byte(random.IntN(1 << random.IntN(9)))
		}
		if err := os.WriteFile(image, damaged, 0o600); err != nil {
			t.Fatal(err)
		}
		got, err := readBack(Floppy, image)
		if err != nil {
			refused++
		}
		for name, content := range got {
			if !filepath.IsLocal(name) || len(content) > floppySize {
				t.Errorf("it gives %q, of %d bytes", name, len(content))
			}
		}
	}
	if refused == 0 {
		t.Error("no damage was noticed")
	}
}

func FuzzAFloppyYieldsOnlyLocalNames(f *testing.F) {
	f.Add(uint16(19*512), []byte("..         \x10"))
	f.Add(uint16(512+3), []byte{0x02, 0x20, 0x00})
	f.Add(uint16(11), []byte{0, 0, 0})
	f.Fuzz(func(t *testing.T, offset uint16, written []byte) {
		image, err := made(t, Floppy, files)
		if err != nil {
			t.Fatal(err)
		}
		data, _ := os.ReadFile(image)
		copy(data[offset:], written)
		if err := os.WriteFile(image, data, 0o600); err != nil {
			t.Fatal(err)
		}
		got, _ := readBack(Floppy, image)
		for name, content := range got {
			if !filepath.IsLocal(name) || len(content) > len(data) {
				t.Errorf("it yields %q with %d bytes", name, len(content))
			}
		}
	})
}
