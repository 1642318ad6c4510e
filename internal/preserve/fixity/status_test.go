package fixity_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote/remotetest"
)

func TestStatusOfNothingIsAnError(t *testing.T) {
	w := newWorld(t)
	for _, w.dir = range []string{w.dir, w.dir + "/not-mounted"} {
		if s, err := fixity.StatusOf(t.Context(), w.set()); !errors.Is(err, copies.ErrEmpty) {
			t.Errorf("%+v, %v", s, err)
		}
	}
}

func TestStatusSaysWhenNoSiteHasAGoodCopy(t *testing.T) {
	w := newWorld(t)
	v := w.add("a", 2, 1)
	w.add("b", 2, 2)
	w.replica("r", remotetest.Local(t))
	w.sync()
	object := w.object(v, "sub/0")
	w.write(config.Here, object, "rot")
	w.write("r", object, "rot")
	w.scrub(fixity.Options{}) // the replica's copy is not due, so only the repair reads it
	s := w.status()
	if s.Copies != 0 || len(s.Problems) != 1 || !strings.Contains(s.Problems[0].Next, "reprise add") || strings.Contains(fmt.Sprint(s.Advice), "scrub") {
		t.Errorf("%+v", s)
	}
	if got := fmt.Sprint(s.Damaged); got != "[{data/a@1 [here] true}]" {
		t.Error(got)
	}
	w.add("again", 2, 1)
	if s := w.status(); len(s.Problems)+len(s.Damaged) > 0 {
		t.Errorf("after an add of the file: %+v", s)
	}
}

func TestAKeptTallyNeverHidesWhatIsKnown(t *testing.T) {
	fixity.TreatAsLarge(t)
	w, server := newWorld(t), remotetest.Local(t)
	v := w.add("a", 2, 1)
	w.replica("r", server)
	w.sync()
	w.scrub(fixity.Options{})
	want := func(when string, health fixity.Health, copies int, kept bool) {
		t.Helper()
		if s := w.status(); s.Health != health || s.Copies != copies || s.Counted.IsZero() == kept {
			t.Errorf("%s: %+v", when, s)
		}
	}
	want("after a scrub", fixity.Healthy, 2, true)
	w.add("b", 1, 2)
	want("after an add", fixity.AtRisk, 1, true)
	w.sync()
	want("after a sync", fixity.Due, 2, true)
	w.scrub(fixity.Options{})

	set := w.set()
	w.must(set.Index.SetObjects([]index.Object{set.Replicas[0].FileRow("", index.Unreachable)}))
	want("with the replica down", fixity.AtRisk, 1, true)
	w.scrub(fixity.Options{})
	w.must(set.Index.SetObjects([]index.Object{{Place: set.Replicas[0].Place, Hash: v.ID, State: index.Corrupt}}))
	want("with damage that a killed scrub has noted", fixity.Damaged, 1, false)
	want("and again", fixity.Damaged, 1, true)
	w.scrub(fixity.Options{})
	want("once that is cleared", fixity.Healthy, 2, true)

	good := w.read(config.Here, layout.ObjectPath(v.ID))
	w.remove(config.Here, layout.ObjectPath(v.ID))
	want("with a package lost", fixity.Damaged, 1, false)
	w.write(config.Here, layout.ObjectPath(v.ID), good)
	want("with it back", fixity.Healthy, 2, false)
	w.configure("[scrub]\ncopies = 3")
	want("under another policy", fixity.AtRisk, 2, false)
}

func TestAKeptTallyFallsDueByItself(t *testing.T) {
	fixity.TreatAsLarge(t)
	w := newWorld(t)
	w.add("a", 2, 1)
	synctest.Test(t, func(t *testing.T) {
		w.scrub(fixity.Options{})
		for _, want := range []fixity.Health{fixity.Healthy, fixity.Due} {
			time.Sleep(44 * day)
			if s := w.status(); s.Health != want || s.Counted.IsZero() {
				t.Errorf("not %s: %+v", want, s)
			}
		}
	})
}
