package viewpath

import (
	"errors"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"example.org/reprise/internal/emulate/guesttest"
	"example.org/reprise/internal/identify"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
)

func addInstallation(t *testing.T, ar *repo.Archive, name, keys string) {
	repotest.Add(t, ar, "viewpath/"+name, repotest.Files{"w.toml": guesttest.UntilOff, Manifest: "install = 'w.toml'\n" + keys})
}

func open(t *testing.T, ar *repo.Archive) *Catalogue {
	c := Open(ar)
	t.Cleanup(c.Close)
	return c
}

func office(t *testing.T) *Catalogue {
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	ar := repotest.New(t)
	guesttest.AddSystem(t, ar, "dos", guesttest.Image(guesttest.DriveA, 512), "")
	addInstallation(t, ar, "windows", "on = 'dos'")
	addInstallation(t, ar, "amipro", "on = ['windows', 'dos']\nopens = ['.sam', 'fmt/40']")
	addInstallation(t, ar, "hen", "on = 'egg'")
	addInstallation(t, ar, "egg", "on = 'hen'")
	addInstallation(t, ar, "orphan", "on = 'os2'")
	return open(t, ar)
}

func TestTheShortestWayToASystemIsChosenUnlessOneIsSpeltOut(t *testing.T) {
	c := office(t)
	for name, want := range map[string]string{
		"amipro":              "viewpath/dos@1,viewpath/amipro@1",
		"dos, windows,amipro": "viewpath/dos@1,viewpath/windows@1,viewpath/amipro@1",
	} {
		if p, err := c.To(t.Context(), name); err != nil || p.Exactly() != want {
			t.Errorf("%s gives %s: %v", name, p.Exactly(), err)
		}
	}
	for name, complaint := range map[string]string{"hen": "run in a circle", "orphan": "is installed on os2", "windows,dos": "out of place"} {
		if _, err := c.To(t.Context(), name); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("%s gives %v", name, err)
		}
	}
	if paths, problems := c.All(t.Context()); len(paths) != 3 || len(problems) != 3 {
		t.Errorf("all are %v, but for %v", paths, problems)
	}
}

func TestAFileFindsItsViewPathByNameOrByFormat(t *testing.T) {
	c := office(t)
	for _, f := range []identify.File{{Path: "LETTER.SAM"}, {Path: "x", Result: identify.Result{Format: identify.Format{PUID: "fmt/40"}}}} {
		if p, err := c.For(t.Context(), f); err != nil || p.Summary().Name.Name != "amipro" {
			t.Errorf("%+v: %v", f, err)
		}
	}
	if _, err := c.For(t.Context(), identify.File{Path: "a.pdf"}); !errors.Is(err, ErrNoneOpens) {
		t.Error(err)
	}
}

const system = "disk = 'image'\nemulator = 'qemu-system-i386'\n"

func TestAWrongStageIsRefusedWithItsCause(t *testing.T) {
	for manifest, complaint := range map[string]string{
		system + "memroy = 4":                             `viewpath.toml:3: unknown key "memroy"`,
		system + "[settings]":                             "has no tables",
		system + "on = 'dos'":                             "give either disk and emulator",
		system + "boot = 'tape'":                          `write "floppy", "iso" or "disk"`,
		"on = 'dos'\ninstall = 'w.toml'\nboot = 'floppy'": "give either disk and emulator",
		system + "view = 'image'":                         "image",
		strings.Replace(system, "image", "../image", 1):   "has to lie beside",
		strings.Replace(system, "image", "w.toml", 1):     "too short to be a disk",
		strings.Replace(system, "image", "outside", 1):    "outside",
	} {
		dir := repotest.Files{Manifest: manifest, "image": strings.Repeat("\x00", 512), "w.toml": guesttest.UntilOff, "outside": "-> " + os.Args[0]}.Write(t)
		if _, err := CheckFolder(dir); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("%q: got %v, want %q", manifest, err, complaint)
		}
	}
}

func FuzzAStageIsASystemOrAnInstallation(f *testing.F) {
	f.Add(system + "drives = ['iso']\nclock = '1995-08-24'\nboot = 'floppy'")
	f.Add("on = ['a', 'b']\ninstall = 'image'")
	f.Fuzz(func(t *testing.T, manifest string) {
		s, err := ReadStage(fstest.MapFS{Manifest: {Data: []byte(manifest)}, "image": {}}, "stage")
		if err == nil && ((s.Disk == "") == (len(s.On) == 0) || s.Disk != "" && s.Check() != nil) {
			t.Errorf("it takes %+v", s)
		}
	})
}
