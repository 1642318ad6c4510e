package fixity_test

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/preserve/replica"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/infolder"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote/remotetest"
)

// The test binary also plays a tape library, and a process that gets killed.
func TestMain(m *testing.M) {
	switch {
	case os.Getenv(libraryVariable) != "":
		playLibrary()
	case os.Getenv(victimVariable) != "":
		playVictim()
	default:
		os.Exit(m.Run())
	}
}

// world is one user's archive and its replicas.
type world struct {
	*testing.T
	dir  string
	dirs map[string]string // where each site's files lie, by its name
}

func newWorld(t *testing.T) *world {
	t.Setenv("XDG_CONFIG_HOME", t.TempDir())
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	dir := t.TempDir()
	return &world{t, dir, map[string]string{config.Here: dir}}
}

func (w *world) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w *world) archive() *repo.Archive {
	ar, err := repo.Open(w.dir)
	w.must(err)
	return ar
}

// add keeps a folder of so many small files, which depend on name and seed alone.
func (w *world) add(name string, files int, seed uint64) repo.Version {
	w.Helper()
	folder, random := w.TempDir(), rand.New(rand.NewPCG(seed, 0))
	w.must(os.Mkdir(folder+"/sub", 0o755))
	for i := range files {
		text := strings.Repeat(fmt.Sprintln(random.Uint64()), 1+random.IntN(40))
		w.must(os.WriteFile(fmt.Sprintf("%s/sub/%d", folder, i), []byte(text), 0o644))
	}
	writer, err := w.archive().NewWriter()
	w.must(err)
	defer writer.Close()
	tree, err := writer.PutFolder(w.Context(), folder, func(string, *repo.Entry) {})
	w.must(err)
	n, err := repo.ParseNewName(name, "data")
	w.must(err)
	v, err := writer.Commit(n, &repo.Package{Inputs: tree})
	w.must(err)
	w.must(audit.Enter(w.Context(), copies.Own(w.dir), audit.Add, v))
	w.must(config.Adopt(w.dir))
	return v
}

func (w *world) replica(name string, server *remotetest.Server) {
	w.Helper()
	for _, setting := range server.Env {
		variable, value, _ := strings.Cut(setting, "=")
		w.Setenv(variable, value)
	}
	w.dirs[name] = server.Dir
	w.must(replica.Add(w.Context(), w.archive(), config.Replica{Name: name, URL: server.URL}))
}

// configure puts text before the rest of config.toml.
func (w *world) configure(text string) {
	path := filepath.Join(w.dir, config.File)
	old, _ := os.ReadFile(path)
	w.must(os.WriteFile(path, append([]byte(text+"\n"), old...), 0o644))
}

func (w *world) set() *copies.Set {
	w.Helper()
	set, err := copies.Of(w.archive())
	w.must(err)
	w.Cleanup(set.Close)
	return set
}

func (w *world) sync() []*replica.Copy {
	w.Helper()
	set := w.set()
	defer set.Close()
	r, err := replica.Push(w.Context(), set, set.Replicas, new(atomic.Int64))
	w.must(err)
	for _, c := range r.Copies {
		if c.Error != "" || len(c.Refused)+len(c.Damage)+len(r.Warnings) > 0 {
			w.Fatalf("sync: %+v %v", c, r.Warnings)
		}
	}
	return r.Copies
}

func (w *world) scrub(o fixity.Options) *fixity.Report {
	w.Helper()
	set := w.set()
	defer set.Close()
	r, err := fixity.Scrub(w.Context(), set, o)
	w.must(err)
	if len(r.Warnings) > 0 {
		w.Fatalf("scrub: %v", r.Warnings)
	}
	return r
}

func (w *world) status() *fixity.Status {
	w.Helper()
	s, err := fixity.StatusOf(w.Context(), w.set())
	w.must(err)
	return s
}

// files returns the content of each file in some of a site's folders, by its path in the site.
func (w *world) files(at string, folders ...string) map[string]string {
	files := map[string]string{}
	for _, folder := range folders {
		err := fs.WalkDir(os.DirFS(w.dirs[at]), folder, func(path string, e fs.DirEntry, err error) error {
			if err == nil && e.Type().IsRegular() {
				files[path] = w.read(at, path)
			}
			return err
		})
		if !os.IsNotExist(err) {
			w.must(err)
		}
	}
	return files
}

func (w *world) kept(at string) map[string]string {
	return w.files(at, layout.ObjectsDir, layout.NamesDir, layout.AuditDir)
}

func (w *world) read(at, path string) string {
	w.Helper()
	data, err := os.ReadFile(filepath.Join(w.dirs[at], path))
	w.must(err)
	return string(data)
}

func (w *world) write(at, path, content string) {
	w.Helper()
	w.must(os.WriteFile(filepath.Join(w.dirs[at], path), []byte(content), 0o644))
}

func (w *world) remove(at, path string) {
	w.Helper()
	w.must(os.RemoveAll(filepath.Join(w.dirs[at], path)))
}

// object returns the path of the object that holds a file of v.
func (w *world) object(v repo.Version, file string) (path string) {
	w.Helper()
	w.must(w.archive().Visit(w.Context(), v.ID, &repo.Visitor{Object: func(h repo.Hash, at string) error {
		if at == "rootfs/"+file {
			path = layout.ObjectPath(h)
		}
		return nil
	}}))
	return path
}

// whole reads and verifies every byte that has a name in the archive at dir, and returns the number of versions.
func (w *world) whole(dir string) int {
	w.Helper()
	ar, err := repo.Open(dir)
	w.must(err)
	versions, err := ar.Versions(repo.Name{})
	w.must(err)
	for _, v := range versions {
		w.must(v.Damage)
		w.must(ar.Visit(w.Context(), v.ID, &repo.Visitor{Object: func(h repo.Hash, _ string) error {
			_, err := infolder.New(dir).Get(w.Context(), h, nil)
			return err
		}}))
	}
	return len(versions)
}
