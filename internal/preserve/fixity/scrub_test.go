package fixity_test

import (
	"context"
	"errors"
	"maps"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote/remotetest"
)

const day = 24 * time.Hour

// age dates the last check of each object here.
func (w *world) age(of func(path string) time.Duration) {
	x := index.New(w.dir, "")
	rows := x.Objects(index.Here)
	for h, row := range rows {
		row.Checked = time.Now().Add(-of(layout.ObjectPath(h)))
		rows[h] = row
	}
	w.must(x.SetObjects(slices.Collect(maps.Values(rows))))
}

func TestEachClassFallsDueByItsOwnCycle(t *testing.T) {
	w := newWorld(t)
	w.add("raw/a", 3, 1)
	w.add("raw/special", 5, 2)
	w.add("other", 10, 3)
	w.configure("[[class]]\nname='raw'\ncollections='raw'\ncycle=7\n[[class]]\nname='rare'\npackages='special'\ncycle='1 year'")
	w.scrub(fixity.Options{})
	for age, want := range map[time.Duration]int64{6 * day: 0, 8 * day: 6, 44 * day: 6, 46 * day: 6 + 13, 366 * day: 6 + 13 + 8, -30 * day: 6 + 13 + 8} {
		w.age(func(string) time.Duration { return age })
		if due, got := w.status().Sites[0].Due, w.scrub(fixity.Options{}).Checked().Files; got != want || age > 0 && due != int(want) {
			t.Errorf("after %v, %d objects are due and %d are checked, not %d", age, due, got, want)
		}
	}
	if got := w.scrub(fixity.Options{All: true, Name: "special"}).Checked().Files; got != 8 {
		t.Errorf("one package has %d objects", got)
	}
	s := w.status()
	if c := s.Classes[1]; c.DailyBytes != c.Objects.Bytes/7 || c.DailyBytes == 0 || s.DailyBytes <= c.DailyBytes {
		t.Errorf("%+v", s)
	}
}

// impatient is cancelled at the first stage that begins after something has been read.
type impatient struct {
	context.Context
	cancel func()
	read   *atomic.Int64
}

func (c impatient) Done() <-chan struct{} {
	if c.read.Load() > 0 {
		c.cancel()
	}
	return c.Context.Done()
}

func TestAnInterruptedScrubGoesOnWhereItWas(t *testing.T) {
	w := newWorld(t)
	w.add("a", 20, 1)
	w.replica("r", remotetest.Local(t))
	w.sync()
	w.remove(config.Here, "index")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o := fixity.Options{Read: new(atomic.Int64)}
	r, err := fixity.Scrub(impatient{ctx, cancel, o.Read}, w.set(), o)
	before, after := r.Checked().Files, w.scrub(fixity.Options{}).Checked().Files
	if !errors.Is(err, context.Canceled) || len(r.Problems) > 0 || before == 0 || after == 0 || before+after != 2*23 {
		t.Errorf("%d objects before and %d after: %v, %+v", before, after, err, r.Problems)
	}
}

func TestAReplicaThatIsGoneHasNotLostItsFiles(t *testing.T) {
	for kind, start := range map[string]func(testing.TB) *remotetest.Server{"unmounted": remotetest.Local, "down": remotetest.S3} {
		w, server := newWorld(t), start(t)
		w.add("a", 2, 1)
		w.replica("r", server)
		w.sync()
		if server.Stop != nil {
			server.Stop()
		} else {
			w.must(os.RemoveAll(server.Dir))
		}
		r := w.scrub(fixity.Options{All: true})
		if len(r.Problems) != 1 || r.Problems[0].State != index.Unreachable || r.Damage() {
			t.Errorf("%s: %+v", kind, r.Problems)
		}
		if s := w.status(); s.Health != fixity.AtRisk || s.Copies != 1 || s.Sites[1].Unreachable != 5 {
			t.Errorf("%s: %+v", kind, s)
		}
		if _, err := os.Stat(server.Dir); server.Stop == nil && err == nil {
			t.Error("the scrub wrote where the disk should be mounted")
		}
	}
}

func TestReportOnlyTouchesNothingAndTellsOnce(t *testing.T) {
	w := newWorld(t)
	v := w.add("a", 2, 1)
	w.replica("r", remotetest.Local(t))
	w.sync()
	w.configure("[scrub]\non_damage = 'report'")
	object := w.object(v, "sub/1")
	w.write(config.Here, object, "rot")
	for _, all := range []bool{true, false} {
		r := w.scrub(fixity.Options{All: all})
		if len(r.Problems) != 1 || r.Problems[0].Repaired || r.Problems[0].Uses[0].String() != "data/a@1 rootfs/sub/1" {
			t.Fatalf("%+v", r.Problems)
		}
	}
	if log := w.read(config.Here, "events.log"); w.read(config.Here, object) != "rot" || strings.Count(log, "data/a@1 rootfs/sub/1") != 1 {
		t.Errorf("the log:\n%s", log)
	}
	if s := w.status(); s.Health != fixity.Damaged || s.Copies != 1 {
		t.Errorf("%+v", s)
	}
}

func TestSyncCountsOnlyWhatItHasReadBack(t *testing.T) {
	w := newWorld(t)
	v := w.add("a", 3, 1)
	server := remotetest.Local(t)
	w.replica("r", server)
	// As a copy by other means would leave it: the objects are there, and one is wrong.
	w.must(os.CopyFS(server.Dir+"/objects", os.DirFS(w.dir+"/objects")))
	w.write("r", w.object(v, "sub/0"), "rot")
	if s := w.status(); s.Copies != 1 {
		t.Errorf("before: %d copies", s.Copies)
	}
	if c := w.sync()[0]; c.Sent.Files != 1 || c.Verified.Files != 5 || w.whole(server.Dir) != 1 || w.status().Copies != 2 {
		t.Errorf("%+v", c)
	}
	if c := w.sync()[0]; c.Sent.Files+c.Verified.Files > 0 {
		t.Errorf("again: %+v", c)
	}
}
