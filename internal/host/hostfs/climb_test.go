package hostfs

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestADirectoryTooDeepForTheKernelIsNamedEvenAfterAMove(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	top, err := filepath.EvalSymlinks(t.TempDir())
	check(err)
	root, err := os.OpenRoot(top)
	check(err)
	defer root.Close()
	deep := strings.Repeat("/"+strings.Repeat("d", 200), 30)
	check(root.MkdirAll("a"+deep, 0o755))
	dir, err := root.Open("a" + deep)
	check(err)
	defer dir.Close()
	from := "a"
	for _, name := range []string{"a", "a", "b"} {
		if name != from {
			check(root.Rename(from, name))
		}
		if got, err := LinkedPath(FDPath(int(dir.Fd()))); got != top+"/"+name+deep || err != nil {
			t.Errorf("under %s: got %.80s (%v)", name, got, err)
		}
	}
}
