package storage_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/infolder"
	"example.org/reprise/internal/storage/infs"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/onserver"
)

func TestMain(m *testing.M) { testenv.RunApart(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eachWritable runs a test on each kind of store that takes writes, with the folder in which its files lie.
func eachWritable(t *testing.T, test func(t *testing.T, s storage.Store, dir string)) {
	t.Run("folder", func(t *testing.T) {
		dir := t.TempDir()
		test(t, infolder.New(dir), dir)
	})
	t.Run("server", func(t *testing.T) {
		dir := t.TempDir()
		s, err := onserver.Open(dir)
		must(t, err)
		defer s.Close()
		test(t, s, dir)
	})
}

// start returns an open batch that has stored the texts.
func start(t *testing.T, s storage.Store, texts ...string) storage.Batch {
	t.Helper()
	b, err := s.Batch()
	must(t, err)
	must(t, b.Furnish())
	for _, text := range texts {
		must(t, b.Put(sum(text), []byte(text)))
	}
	_, err = b.Sync()
	must(t, err)
	return b
}

func sum(text string) layout.Hash { return layout.Sum([]byte(text)) }

var version = layout.NameFile{Collection: "data", Name: "x", Number: 1}

func TestWhatIsWrittenIsReadByEveryKindOfStore(t *testing.T) {
	eachWritable(t, func(t *testing.T, s storage.Store, dir string) {
		ctx, b := t.Context(), start(t, s, "one", "two", "one")
		must(t, b.Create(ctx, layout.File{Path: version.Path(), Data: []byte("name"), Mode: 0o644}))
		if added, err := b.Sync(); err != nil || added.Objects != 2 {
			t.Errorf("added %+v, %v", added, err)
		}
		b.Close()
		for _, reader := range []storage.Store{s, infs.Store{FS: os.DirFS(dir)}} {
			data, getErr := reader.Get(ctx, sum("two"), nil)
			collections, collectionsErr := reader.Collections(ctx)
			files, filesErr := reader.NameFiles(ctx, "", "x")
			name, nameErr := reader.ReadName(ctx, version)
			catalog, catalogErr := reader.Read(ctx, layout.CatalogFile, 100)
			var listed []string
			must(t, errors.Join(getErr, collectionsErr, filesErr, nameErr, catalogErr, reader.List(ctx, layout.NamesDir, func(path string) error {
				listed = append(listed, path)
				return nil
			}), reader.List(ctx, "absent", func(string) error { return fs.ErrExist })))
			const want = "two [data] [{data x 1 false}] name [names/data/x/1.json] names/data/x/1.json\n"
			if got := fmt.Sprintf("%s %v %v %s %v %s", data, collections, files, name, listed, catalog); got != want {
				t.Errorf("%T: %s", reader, got)
			}
		}
	})
}

func TestCreateNeverReplaces(t *testing.T) {
	eachWritable(t, func(t *testing.T, s storage.Store, _ string) {
		ctx, b := t.Context(), start(t, s)
		defer b.Close()
		file := func(text string) layout.File {
			return layout.File{Path: version.Path(), Data: []byte(text), Mode: 0o644}
		}
		must(t, b.Create(ctx, file("first")))
		err := b.Create(ctx, file("second"))
		if data, _ := s.Read(ctx, version.Path(), 10); !errors.Is(err, fs.ErrExist) || string(data) != "first" {
			t.Errorf("%q, %v", data, err)
		}
		must(t, b.Replace(ctx, file("third")))
		if data, err := s.Read(ctx, version.Path(), 10); string(data) != "third" {
			t.Errorf("%q, %v", data, err)
		}
	})
}

func TestDamageIsNeverServedAndNeverDeleted(t *testing.T) {
	eachWritable(t, func(t *testing.T, s storage.Store, dir string) {
		ctx, h := t.Context(), sum(dir)
		start(t, s, dir).Close()
		wrong := layout.RawFrame([]byte("other bytes"))
		must(t, os.WriteFile(dir+"/"+layout.ObjectPath(h), wrong, 0o644))
		if data, err := s.Get(ctx, h, nil); !errors.Is(err, layout.ErrDamaged) {
			t.Errorf("%q, %v", data, err)
		}
		must(t, errors.Join(storage.SetAside(ctx, s, layout.ObjectPath(h)), storage.SetAside(ctx, s, layout.ObjectPath(h))))
		_, err := s.Frame(ctx, h, new([]byte))
		aside, _ := filepath.Glob(dir + "/damaged/" + h.String() + "*")
		if damage, ok := errors.AsType[*layout.DamageError](err); !ok || !damage.Missing() || len(aside) != 1 {
			t.Errorf("%v, %v", aside, err)
		}
	})
}

// marks is a marker that wants the given texts.
type marks []string

func (marks) MarkNamed() error              { return nil }
func (marks) MarkPackage(layout.Hash) error { return nil }
func (m marks) Marked(h layout.Hash) bool {
	return slices.ContainsFunc(m, func(text string) bool { return sum(text) == h })
}

func TestASweepTakesNothingThatIsMarkedOrOnItsWayIn(t *testing.T) {
	eachWritable(t, func(t *testing.T, s storage.Store, dir string) {
		left := func(dryRun bool) int {
			_ = s.Sweep(t.Context(), marks{"named"}, dryRun, func(layout.ObjectInfo) {}) // a server refuses while a writer is at work
			files, _ := filepath.Glob(dir + "/objects/*/*")
			return len(files)
		}
		start(t, s, "named", "found by the next").Close()
		b := start(t, s, "found by the next", "new")
		during := left(false)
		b.Close()
		if dry, after := left(true), left(false); during != 3 || dry != 3 || after != 1 {
			t.Errorf("%d objects during a batch, %d after a dry run and %d after a sweep", during, dry, after)
		}
	})
}
