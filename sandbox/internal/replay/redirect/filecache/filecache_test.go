package filecache

import (
	"io"
	"os"
	"testing"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
	"example.org/reprise/mountmap"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// cached returns a file of a package, of which the cache has a copy at path.
func cached(t *testing.T) (item fusefs.Item, path string) {
	t.Helper()
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	a := repotest.New(t)
	repotest.Add(t, a, "data/p", repotest.Files{"f": "right"})
	m, err := mountmap.New(mountmap.Rule{Path: "/", Kind: mountmap.Package, Package: "p"})
	must(t, err)
	tree, err := fusefs.New(a, fusefs.Options{Map: m})
	must(t, err)
	t.Cleanup(tree.Close)
	item, err = tree.Root().Child("f", new(fuse.Attr))
	must(t, err)
	c := open(t)
	defer c.Close()
	must(t, c.Prepare(item))
	k, _ := keyOf(item)
	return item, c.folder.Path + "/" + k.name()
}

func open(t *testing.T) *Cache {
	t.Helper()
	c, err := Open(repo.Hash{1})
	must(t, err)
	return c
}

// read returns nothing if no copy is ready.
func read(c *Cache, item fusefs.Item) string {
	fd, ok := c.Open(item, unix.O_RDONLY, new(unix.Stat_t))
	if !ok {
		return ""
	}
	defer unix.Close(fd)
	text, _ := io.ReadAll(io.NewSectionReader(hostfs.File(fd), 0, 99))
	return string(text)
}

func TestTheNextRunFindsACopyReady(t *testing.T) {
	item, _ := cached(t)
	c := open(t)
	defer c.Close()
	if got := read(c, item); got != "right" {
		t.Errorf("read %q", got)
	}
}

func TestACopyThatIsInDoubtIsMadeAgain(t *testing.T) {
	// reseal hides the change, as the decay of a disk would.
	reseal := func(c *Cache, k key, path string) {
		var st unix.Stat_t
		must(t, unix.Stat(path, &st))
		c.seal(k, &st)
	}
	for name, then := range map[string]func(c *Cache, k key, path string){
		"written to": func(c *Cache, k key, _ string) {
			s := c.seals[k]
			s.Ctime-- // or this test could be quicker than the clock that stamps files
			c.seals[k] = s
		},
		"rotten, and not read lately": func(c *Cache, k key, path string) {
			reseal(c, k, path)
			s := c.seals[k]
			s.Read -= int64(trustFor.Seconds())
			c.seals[k] = s
		},
		"lost in a power cut": func(c *Cache, k key, path string) {
			reseal(c, k, path)
			c.writeSeals()
			seals, err := os.ReadFile(c.sealsPath())
			must(t, err)
			seals[0] ^= 1
			must(t, os.WriteFile(c.sealsPath(), seals, 0o600))
			c.seals = c.readSeals()
		},
	} {
		item, path := cached(t)
		must(t, os.WriteFile(path, []byte("wrong"), 0o600))
		c := open(t)
		k, _ := keyOf(item)
		then(c, k, path)
		before := read(c, item)
		must(t, c.Prepare(item))
		if after := read(c, item); before != "" || after != "right" {
			t.Errorf("%s: read %q, and then %q", name, before, after)
		}
		c.Close()
	}
}
