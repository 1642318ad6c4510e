package listing

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"testing"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
	"example.org/reprise/internal/storage/layout"
)

func TestAPackageThatCannotBeReadIsListedWithItsDamage(t *testing.T) {
	ar := repotest.New(t)
	repotest.Add(t, ar, "good", repotest.Files{"f": "12345"}, repotest.WithRun(repo.Run{Argv: []string{"make"}}))
	lost, _ := repotest.Add(t, ar, "lost", repotest.Files{"g": "1"})
	repotest.Must(t, os.Remove(ar.Dir()+"/"+layout.ObjectPath(lost.ID)))
	list, err := Packages(t.Context(), ar)
	if err != nil || len(list) != 2 {
		t.Fatal(list, err)
	}
	if good := list[0]; good.Damage != "" || good.Totals.Stored.Bytes != 5 || good.Command[0] != "make" {
		t.Errorf("the good one is %+v", good)
	}
	if list[1].Name != lost.Name || list[1].Damage == "" {
		t.Errorf("the lost one is %+v", list[1])
	}
}

func TestFilesAreListedAsLsDoes(t *testing.T) {
	ar := repotest.New(t)
	_, p := repotest.Add(t, ar, "p", repotest.Files{"d/b": "", "d/a/x": "", "todir": "-> d", "tofile": "-> d/b"})
	for _, c := range []struct {
		path      string
		recursive bool
		want      string
	}{
		{"/", false, "[/d /todir /tofile]"},
		{"d", true, "[/d/a /d/a/x /d/b]"},
		{"/todir", false, "[/d/a /d/b]"},
		{"/tofile", false, "[/tofile]"},
	} {
		files, err := Files(t.Context(), ar, &p.Inputs.Root, c.path, Options{Recursive: c.recursive})
		var paths []repo.String
		for _, f := range files {
			paths = append(paths, f.Path)
		}
		if err != nil || fmt.Sprint(paths) != c.want {
			t.Errorf("%s gives %v: %v", c.path, paths, err)
		}
	}
	if _, err := Files(t.Context(), ar, &p.Inputs.Root, "/none", Options{}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a wrong path gives %v", err)
	}
}

func TestEachVersionIsChosenOnce(t *testing.T) {
	ar := repotest.New(t)
	repotest.Add(t, ar, "p", repotest.Files{"f": "1"})
	newest, _ := repotest.Add(t, ar, "p", repotest.Files{"f": "2"})
	if got, err := Versions(ar, []string{"p", "p@2"}, false); err != nil || len(got) != 1 || got[0].Name != newest.Name {
		t.Errorf("the newest: %v, %v", got, err)
	}
	if got, err := Versions(ar, []string{"p@1", "p"}, true); err != nil || len(got) != 2 {
		t.Errorf("all: %v, %v", got, err)
	}
	if got, err := Versions(ar, []string{"p", "typo"}, true); !errors.Is(err, repo.ErrNotFound) || got != nil {
		t.Errorf("with a wrong name: %v, %v", got, err)
	}
}
