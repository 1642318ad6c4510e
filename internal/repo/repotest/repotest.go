// Package repotest makes small archives for tests.
package repotest

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.org/reprise/internal/repo"
)

// Must ends a test whose set-up has failed.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// New returns an archive in a temporary folder. It is created by its first write.
func New(t testing.TB) *repo.Archive {
	t.Helper()
	ar, err := repo.Open(t.TempDir() + "/archive")
	Must(t, err)
	t.Cleanup(ar.Close)
	return ar
}

// Files maps paths to their content. A path that ends in a slash is a folder, and a content of "-> TARGET" a symlink.
type Files map[string]string

// Write makes the files in a new temporary folder, which it returns.
func (f Files) Write(t testing.TB) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range f {
		path := dir + "/" + name
		Must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		if target, isLink := strings.CutPrefix(text, "-> "); isLink {
			Must(t, os.Symlink(target, path))
		} else if !strings.HasSuffix(name, "/") {
			Must(t, os.WriteFile(path, []byte(text), 0o644))
		}
	}
	return dir
}

// Add keeps files as the inputs of the next version of name, after each edit has had its say.
func Add(t testing.TB, ar *repo.Archive, name string, files Files, edits ...func(*repo.Writer, *repo.Package)) (repo.Version, *repo.Package) {
	t.Helper()
	n, err := repo.ParseNewName(name, "data")
	Must(t, err)
	w, err := ar.NewWriter()
	Must(t, err)
	defer w.Close()
	p := &repo.Package{}
	p.Inputs, err = w.PutFolder(t.Context(), files.Write(t), nil)
	Must(t, err)
	for _, edit := range edits {
		edit(w, p)
	}
	v, err := w.Commit(n, p)
	Must(t, err)
	return v, p
}

// WithRun is an edit for [Add] that gives the package a run.
func WithRun(run repo.Run) func(*repo.Writer, *repo.Package) {
	return func(_ *repo.Writer, p *repo.Package) { p.Runs = append(p.Runs, run) }
}

// Read returns the stored files and the symlinks of a tree, and its empty folders.
func Read(t testing.TB, ar *repo.Archive, tree *repo.Tree) Files {
	t.Helper()
	files := Files{}
	Must(t, ar.Walk(t.Context(), &tree.Root, func(path string, e *repo.Entry) error {
		switch path = path[1:]; {
		case e.Type == repo.TypeDir && e.Tree.IsZero() && path != "":
			files[path+"/"] = ""
		case e.Type == repo.TypeSymlink:
			files[path] = "-> " + string(e.Target)
		case e.Type == repo.TypeFile && e.Known():
			data, err := ar.ReadAll(t.Context(), &e.Content, 1<<30)
			files[path] = string(data)
			return err
		}
		return nil
	}))
	return files
}
