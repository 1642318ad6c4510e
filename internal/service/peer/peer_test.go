package peer

import (
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/preserve/replica"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
	"example.org/reprise/internal/storage/layout"
)

func TestMain(m *testing.M) { testenv.RunApart(m) }

func setOf(t *testing.T, ar *repo.Archive) *copies.Set {
	set, err := copies.Of(ar)
	repotest.Must(t, err)
	t.Cleanup(set.Close)
	return set
}

var shared = layout.Sum([]byte("shared"))

// twoSites returns an origin with the packages p and q, and a site that has pulled them.
func twoSites(t *testing.T) (origin, puller *copies.Set) {
	ar := repotest.New(t)
	repotest.Add(t, ar, "p", repotest.Files{"f": "shared"})
	repotest.Add(t, ar, "q", repotest.Files{"f": "other"})
	origin, puller = setOf(t, ar), setOf(t, repotest.New(t))
	_, err := replica.PullFrom(t.Context(), puller, ar.Dir(), new(atomic.Int64))
	repotest.Must(t, err)
	return origin, puller
}

func lose(t *testing.T, set *copies.Set, h repo.Hash) {
	repotest.Must(t, os.Remove(set.Archive.Dir()+"/"+layout.ObjectPath(h)))
	_, err := fixity.Scrub(t.Context(), set, fixity.Options{All: true, Read: new(atomic.Int64)})
	repotest.Must(t, err)
}

func exchange(t *testing.T, origin, puller *copies.Set, remembered *Checksums) *Receipt {
	report, err := remembered.Report(t.Context(), puller)
	repotest.Must(t, err)
	receipt, err := new(Checksums).Receive(t.Context(), origin, "lab", report)
	repotest.Must(t, err)
	return receipt
}

func TestACopyIsConfirmedOnlyWhileAllOfItIsGood(t *testing.T) {
	origin, puller := twoSites(t)
	var remembered Checksums
	if r := exchange(t, origin, puller, &remembered); r.Confirmed != 2 || len(r.Differs)+len(r.Wanted) != 0 {
		t.Errorf("at first: %+v", r)
	}
	lose(t, puller, shared)
	if r := exchange(t, origin, puller, &remembered); r.Confirmed != 1 || len(r.Differs) != 1 || r.Differs[0].Name != "p" {
		t.Errorf("after a loss: %+v", r)
	}
}

func TestAPeerGetsBackOnlyObjectsOfItsOwnPackages(t *testing.T) {
	origin, puller := twoSites(t)
	lose(t, origin, shared)
	repotest.Add(t, puller.Archive, "private", repotest.Files{"f": "private"})
	r := exchange(t, origin, puller, new(Checksums))
	if !slices.Equal(r.Wanted, []repo.Hash{shared}) {
		t.Fatalf("it wants %v", r.Wanted)
	}
	r.Wanted = append(r.Wanted, layout.Sum([]byte("private")))
	if spare, err := objectsOf(t.Context(), puller, *r, origin.Here); err != nil || !slices.Equal(spare, []repo.Hash{shared}) {
		t.Errorf("it gets %v: %v", spare, err)
	}
}

func TestATokenFileHoldsOneToken(t *testing.T) {
	for text, good := range map[string]bool{"\ufeffa.b.c\r\n": true, "": false, "a.b.c d.e.f": false, "password": false} {
		p, err := Open("http://127.0.0.1:1", repotest.Files{"token": text}.Write(t)+"/token")
		if good != (err == nil) || err != nil && !strings.Contains(err.Error(), "should hold one token") {
			t.Errorf("%q gives %v", text, err)
		}
		if err == nil {
			p.Close()
		}
	}
}
