package exchange

import (
	"errors"
	"maps"
	"os"
	"strings"
	"testing"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
)

func TestMain(m *testing.M) { testenv.RunApart(m) }

var (
	files = repotest.Files{"work/run.sh": "echo 42", "work/50%.txt": "half", "work/a\u2028b": "split", "work/none": "", "bin": "-> work", "tmp/": ""}
	run   = repo.Run{Argv: []string{"sh", "run.sh"}, Program: "/bin/sh", Dir: "/work", Env: []string{"A=1"}}
)

// experiment returns an export of a small package, into a new folder.
func experiment(t *testing.T, name string) Export {
	ar := repotest.New(t)
	v, p := repotest.Add(t, ar, "experiment/higgs", files, repotest.WithRun(run))
	return Export{Archive: ar, Version: v, Package: p, Target: parcel.Target{Path: t.TempDir() + "/" + name}, ExportOptions: ExportOptions{Run: 1}, Warn: func(string) {}}
}

func export(t *testing.T, format string, e Export) *Exported {
	t.Helper()
	r, err := ExportNamed(format).Export(t.Context(), e)
	repotest.Must(t, err)
	return r
}

// bringIn imports path into ar, under the name that it brings.
func bringIn(t *testing.T, ar *repo.Archive, path string) (*Input, repo.Version, *repo.Package) {
	t.Helper()
	in, err := Open(t.Context(), path, ImportOptions{})
	repotest.Must(t, err)
	defer in.Close()
	name, err := in.OwnName(ar)
	repotest.Must(t, err)
	w, err := ar.NewWriter()
	repotest.Must(t, err)
	defer w.Close()
	v, err := in.Keep(t.Context(), ar, w, name)
	repotest.Must(t, err)
	p, err := ar.Load(t.Context(), v.ID)
	repotest.Must(t, err)
	return in, v, p
}

func TestEachRowOfTheTableIsWhole(t *testing.T) {
	for _, f := range formats {
		reads := f.openFile != nil || f.openParcel != nil
		if (f.write != nil) != (f.Summary != "") || reads != (f.noun != "") || (f.holds != nil) != (f.openParcel != nil) || !reads && f.write == nil {
			t.Errorf("%s is not", f.Name)
		}
	}
	if ExportNamed("BagIt") == nil || ExportNamed("reprozip") != nil {
		t.Error("a name finds the wrong format")
	}
}

func TestAPackageComesBackWithItsNameAndItsID(t *testing.T) {
	for _, c := range [][2]string{{"bagit", "folder"}, {"bagit", "x.zip"}, {"bagit", "x.tar.zst"}, {"rocrate", "x.crate.zip"}, {"rocrate", "folder"}, {"bundle", "x.run"}} {
		e, other := experiment(t, c[1]), repotest.New(t)
		export(t, c[0], e)
		in, v, p := bringIn(t, other, e.Path)
		if got := repotest.Read(t, other, &p.Inputs); in.Format != c[0] || v.Name != e.Version.Name || v.ID != e.Version.ID || !maps.Equal(got, files) {
			t.Errorf("%s comes back from a %s as %s, with %q", c, in.Format, v.Name, got)
		}
	}
}

func TestTheManifestOfABagCanBeTakenLiterally(t *testing.T) {
	e := experiment(t, "bag")
	export(t, "bagit", e)
	manifest, err := os.ReadFile(e.Path + "/manifest-sha256.txt")
	repotest.Must(t, err)
	for line := range strings.FieldsFuncSeq(string(manifest), func(r rune) bool { return r == '\n' || r == '\u2028' }) {
		_, name, _ := strings.Cut(line, "  ")
		if _, err := os.Stat(e.Path + "/" + name); err != nil || name == "" || strings.Contains(name, "%") {
			t.Errorf("%q: %v", line, err)
		}
	}
}

func TestAStrangersNameHidesNoPackage(t *testing.T) {
	e := experiment(t, "bag")
	export(t, "bagit", e)
	in, err := Open(t.Context(), e.Path, ImportOptions{})
	repotest.Must(t, err)
	defer in.Close()
	if _, err := in.OwnName(e.Archive); err != nil {
		t.Errorf("where it came from: %v", err)
	}
	other := repotest.New(t)
	repotest.Add(t, other, "data/higgs", nil)
	if _, err := in.OwnName(other); !errors.Is(err, ErrNameTaken) {
		t.Errorf("beside another: %v", err)
	}
}

func TestAnExportThatIsRefusedLeavesNothing(t *testing.T) {
	for _, c := range []struct {
		format, name string
		run          int
		want         error
	}{
		{"tar", "x.zip", 1, ErrWrongEnding},
		{"tar", "x.tar.lz4", 1, parcel.ErrCompression},
		{"bagit", "x.7z", 1, ErrWrongEnding},
		{"bagit", "x.gz", 1, ErrWrongEnding},
		{"oci", "x.SIF", 1, ErrWrongEnding},
		{"bundle", "x.tgz", 1, ErrWrongEnding},
		{"oci", "x", 2, ErrNoSuchRun},
		{"warc", "x.warc.gz", 1, ErrNoRequests},
	} {
		e := experiment(t, c.name)
		e.Run = c.run
		_, err := ExportNamed(c.format).Export(t.Context(), e)
		if left, _ := os.ReadDir(strings.TrimSuffix(e.Path, c.name)); !errors.Is(err, c.want) || len(left) > 0 {
			t.Errorf("%+v: %v, and it leaves %v", c, err, left)
		}
	}
}

func TestAnInputOfNoKnownFormatIsToldWhichThereAre(t *testing.T) {
	dir := repotest.Files{"notes.txt": "hello"}.Write(t)
	for _, path := range []string{dir, dir + "/notes.txt"} {
		if _, err := Open(t.Context(), path, ImportOptions{}); err == nil || !strings.Contains(err.Error(), "a BagIt bag, ") {
			t.Errorf("%s gives %v", path, err)
		}
	}
}

func TestCredentialsInAFolderAreKeptAndNamed(t *testing.T) {
	w, err := repotest.New(t).NewWriter()
	repotest.Must(t, err)
	defer w.Close()
	tree, credentials, err := PutFolder(t.Context(), w, repotest.Files{".ssh/id_rsa": "k", "data.csv": "1"}.Write(t))
	if err != nil || tree.Totals.Stored.Files != 2 || len(credentials) != 1 || !strings.HasSuffix(credentials[0], "id_rsa") {
		t.Errorf("%+v, %q: %v", tree.Totals, credentials, err)
	}
}
