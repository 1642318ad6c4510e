package replica_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/replica"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
)

func TestMain(m *testing.M) { testenv.RunApart(m) }

// pair is an archive and the folder of its one replica.
type pair struct {
	*testing.T
	archive *repo.Archive
	there   string
}

func newPair(t *testing.T) pair {
	ar, err := audit.Open(t.TempDir(), func(text string) { t.Error(text) })
	repotest.Must(t, err)
	p := pair{t, ar, t.TempDir()}
	repotest.Must(t, replica.Add(t.Context(), ar, config.Replica{Name: "r", URL: p.there}))
	return p
}

// add keeps a file for each letter.
func (p pair) add(name, letters string) repo.Version {
	files := repotest.Files{}
	for _, letter := range strings.Split(letters, "") {
		files[letter] = letter
	}
	v, _ := repotest.Add(p, p.archive, name, files)
	return v
}

func (p pair) set() *copies.Set {
	set, err := copies.Of(p.archive)
	repotest.Must(p, err)
	p.Cleanup(set.Close)
	return set
}

// push syncs, while the replica has room for so many objects.
func (p pair) push(room int) *replica.Copy {
	set := p.set()
	set.Replicas[0].FailAt(func(step string) error {
		if step == "publish object" && p.objects() >= room {
			return syscall.ENOSPC
		}
		return nil
	})
	r, err := replica.Push(p.Context(), set, set.Replicas, new(atomic.Int64))
	repotest.Must(p, err)
	return r.Copies[0]
}

func (p pair) objects() int {
	files, _ := filepath.Glob(p.there + "/objects/*/*")
	return len(files)
}

func (p pair) findings() []audit.Finding {
	r, err := audit.Audit(p.Context(), p.set())
	repotest.Must(p, err)
	return r.Findings
}

const ample = 1000

func TestASmallReplicaKeepsWhatFits(t *testing.T) {
	p := newPair(t)
	p.add("a-large", "abcdefghijklmnopqrstuvwxyz")
	p.add("small", "a")
	p.add("tiny", "")
	c := p.push(10)
	if fmt.Sprint(c.Versions, c.LeftOut) != "[data/tiny@1 data/small@1] [data/a-large@1]" || !strings.Contains(c.Error, "no space") {
		t.Errorf("%+v", c)
	}
	if p.objects() != 4 || c.Sent.Files != 4 || len(p.findings()) > 0 {
		t.Errorf("%d objects are there, %d are said to be sent; %v", p.objects(), c.Sent.Files, p.findings())
	}
	if c := p.push(ample); c.Error != "" || len(c.Versions) != 1 {
		t.Errorf("with room: %+v", c)
	}
}

func TestAVersionAfterOneThatDoesNotFitIsStillTried(t *testing.T) {
	p := newPair(t)
	p.add("grows", "abcdefgh")
	p.push(ample)
	p.add("new", "12345")
	p.add("grows", "abcdefgh1")
	// The object that the two share is taken back with the first, and has to be sent again.
	c := p.push(p.objects() + 4)
	if fmt.Sprint(c.Versions, c.LeftOut) != "[data/grows@2] [data/new@1]" || p.objects() != 13 {
		t.Errorf("%d objects: %+v", p.objects(), c)
	}
}

func TestRemovalDoesNotSpreadButItsNumberIsKept(t *testing.T) {
	p := newPair(t)
	sent := p.add("x", "a")
	p.push(ample)
	_, err := p.archive.Remove(sent, p.add("x", "b"))
	repotest.Must(t, err)
	p.push(ample)
	there, err := repo.Open(p.there)
	repotest.Must(t, err)
	if _, err := there.Find("x@1"); err != nil {
		t.Error(err)
	}
	if v, _ := repotest.Add(t, there, "x", nil); v.Name.Number != 3 {
		t.Errorf("the replica gives %s again", v.Name)
	}
}

func TestAnotherPackageUnderTheSameNumberIsNotOverwritten(t *testing.T) {
	p := newPair(t)
	there, err := repo.Open(p.there)
	repotest.Must(t, err)
	theirs, _ := repotest.Add(t, there, "x", repotest.Files{"theirs": ""})
	p.add("x", "a")
	p.add("y", "b")
	c := p.push(ample)
	logs, _ := filepath.Glob(p.there + "/audit/*")
	if v, _ := there.Find("x"); v.ID != theirs.ID || len(c.Refused) != 1 || len(c.Versions) != 1 || len(logs) > 0 {
		t.Errorf("%+v; logs: %v", c, logs)
	}
}

func TestGCAtTheReplicaLeavesWhatASyncHasFoundThere(t *testing.T) {
	p := newPair(t)
	v := p.add("x", "ab")
	repotest.Must(t, os.CopyFS(p.there+"/objects", os.DirFS(p.archive.Dir()+"/objects")))
	there, err := repo.Open(p.there)
	repotest.Must(t, err)
	set := p.set()
	set.Replicas[0].FailAt(func(step string) error {
		if step != "write file" {
			return nil
		}
		_, err := there.GC(t.Context(), false)
		return err
	})
	r, err := replica.Push(t.Context(), set, set.Replicas, new(atomic.Int64))
	repotest.Must(t, errors.Join(err, there.Check(t.Context(), v.ID)))
	if r.Copies[0].Error != "" || p.objects() != 4 {
		t.Errorf("%d objects: %+v", p.objects(), r.Copies[0])
	}
}
