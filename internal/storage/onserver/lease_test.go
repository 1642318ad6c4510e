package onserver

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
	"testing/fstest"
	"time"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/storage/layout"
)

func TestMain(m *testing.M) { testenv.RunApart(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, url string) *Store {
	s, err := Open(url)
	must(t, err)
	t.Cleanup(s.Close)
	return s
}

func begin(t *testing.T, s *Store) *Batch {
	b, err := s.Batch()
	must(t, err)
	t.Cleanup(b.Close)
	must(t, b.Furnish())
	return b.(*Batch)
}

// sleep does to a lease what a closed laptop does.
func sleep(l *Lease) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.renewed = l.renewed.Add(-leaseLasts)
}

var (
	content = []byte("content")
	hash    = layout.Sum(content)
	name    = layout.File{Path: "names/data/x/1.json", Data: []byte("name")}
)

// A sync pins what it finds at the replica, and cannot tell what gc has taken of that.
func TestNoNameFollowsPinsWhoseLeaseHasLapsed(t *testing.T) {
	dir := t.TempDir()
	b := begin(t, open(t, dir))
	must(t, b.Pin(t.Context(), hash))
	sleep(b.lease)
	_, err := b.Sync()
	must(t, err)
	err = b.Create(t.Context(), name)
	if _, absent := os.Stat(dir + "/" + name.Path); !errors.Is(err, errOutOfTouch) || absent == nil {
		t.Errorf("create: %v; stat: %v", err, absent)
	}
}

func TestAfterALapseAWriterGoesOnOnlyIfItsObjectsAreStillThere(t *testing.T) {
	for _, taken := range []bool{false, true} {
		dir := t.TempDir()
		b := begin(t, open(t, dir))
		must(t, b.Put(hash, content))
		_, err := b.Sync()
		must(t, err)
		sleep(b.lease)
		if taken {
			must(t, os.Remove(dir+"/"+layout.ObjectPath(hash)))
		}
		_, err = b.Sync()
		if err == nil {
			err = b.Create(t.Context(), name)
		}
		if (err != nil) != taken {
			t.Errorf("taken %v: %v", taken, err)
		}
	}
}

func TestAWritersLeaseKeepsGCAwayUntilItExpires(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	writer := begin(t, s)
	if l, err := LeaseToSweep(t.Context(), s.server); err == nil {
		l.Close()
		t.Fatal("gc may begin beside a writer")
	}
	long := time.Now().Add(-leaseLasts - time.Minute)
	must(t, os.Chtimes(dir+"/"+writer.lease.path, long, long))
	l, err := LeaseToSweep(t.Context(), s.server)
	must(t, err)
	l.Close()
}

func TestAFolderWithOtherFilesIsNotMadeAnArchive(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(dir+"/thesis.tex", nil, 0o644))
	b, err := open(t, dir).Batch()
	must(t, err)
	defer b.Close()
	if foreign, ok := errors.AsType[*layout.ForeignError](b.Furnish()); !ok || foreign.Entry != "thesis.tex" {
		t.Errorf("got %v", foreign)
	}
}

func TestAWebServerIsAskedForTheVersionsThatItsCatalogueLacks(t *testing.T) {
	web := httptest.NewServer(http.FileServerFS(fstest.MapFS{
		layout.FormatFile: {Data: layout.Furniture()[0].Data}, layout.CatalogFile: {Data: []byte(name.Path)},
		name.Path: {Data: name.Data}, "names/data/x/2.json": {Data: name.Data}, "names/data/x/2.removed": {Data: name.Data},
	}))
	defer web.Close()
	files, err := open(t, web.URL).NameFiles(t.Context(), "", "x")
	if err != nil || len(files) != 3 || len(layout.InForce(files)) != 1 {
		t.Errorf("%v, %v", files, err)
	}
}
