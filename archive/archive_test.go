package archive_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"example.org/reprise/archive"
	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
)

func TestPackageIsAFileSystemThatNeverGivesWrongBytes(t *testing.T) {
	dir, ctx := t.TempDir(), t.Context()
	check(os.CopyFS(dir+"/in", fstest.MapFS{"a/b": {Data: []byte("content")}, "empty": {}}))
	a, err := archive.Open(dir + "/archive")
	check(err)
	added, err := a.Add(ctx, "software/x", dir+"/in")
	check(err)
	if versions, err := a.Versions(); err != nil || len(versions) != 1 || versions[0].ID != added.ID {
		t.Errorf("%v, %v", versions, err)
	}
	p, err := a.Package(ctx, added.ID)
	check(err)
	defer p.Close()
	check(p.Extract(ctx, dir+"/out"))
	if err := errors.Join(fstest.TestFS(p.Inputs(ctx), "a/b", "empty"), fstest.TestFS(os.DirFS(dir+"/out"), "a/b"), fstest.TestFS(p.Outputs(ctx))); err != nil {
		t.Error(err)
	}

	object, _ := filepath.Glob(dir + "/archive/objects/ed/7002b439*") // the SHA-256 of "content"
	check(os.Remove(object[0]))
	if data, err := fs.ReadFile(p.Inputs(ctx), "a/b"); !errors.Is(err, archive.ErrDamaged) || errors.Is(err, fs.ErrNotExist) {
		t.Errorf("%q, %v", data, err)
	}
}

func TestAddSignsTheVersionIntoTheLog(t *testing.T) {
	dir := t.TempDir()
	check(os.WriteFile(dir+"/in", []byte("content"), 0o644))
	// The second archive takes the place of the first, whose log must not be held against it.
	for range 2 {
		check(os.RemoveAll(dir + "/archive"))
		a, err := archive.Open(dir + "/archive")
		check(err)
		_, err = a.Add(t.Context(), "x", dir+"/in")
		check(err)
		set, err := copies.Of(repo.Inside(a))
		check(err)
		r, err := audit.Audit(t.Context(), set)
		check(err)
		if len(r.Logs) != 1 || r.Logs[0].Entries != 1 || len(r.Logged)+len(r.Findings) > 0 {
			t.Errorf("%+v", r)
		}
	}
}
