package fixity_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/preserve/replica"
	"example.org/reprise/internal/storage/remote/remotetest"
)

// frozen is an archive whose replica in S3 answers for one object of the version a as Glacier does.
func frozen(t *testing.T) (w *world, object string, proxy *remotetest.Proxy) {
	w = newWorld(t)
	server, proxy := remotetest.ProxiedS3(t, "us-east-1")
	object = w.object(w.add("a", 2, 1), "sub/0")
	w.add("shares", 3, 1)
	w.add("other", 4, 2)
	w.replica("r", server)
	w.sync()
	isRead := func(r *http.Request) bool { return r.Method == http.MethodGet && strings.HasSuffix(r.URL.Path, object) }
	proxy.Inject(remotetest.When(isRead, remotetest.S3Error(http.StatusForbidden, "InvalidObjectState")))
	return w, object, proxy
}

func TestAColdObjectIsNeitherDamageNorACopy(t *testing.T) {
	w, object, proxy := frozen(t)
	w.remove(config.Here, "index")
	if c := w.sync()[0]; c.Cold != 1 || c.Sent.Files > 0 || c.Verified.Files == 0 {
		t.Errorf("sync: %+v", c)
	}
	if r := w.scrub(fixity.Options{All: true}); len(r.Problems) > 0 || r.Sites[1].Cold != 1 || r.Sites[1].Checked.Files != r.Sites[0].Checked.Files-1 {
		t.Errorf("scrub: %+v", r)
	}
	if s := w.status(); s.Health != fixity.AtRisk || s.Copies != 1 || s.Sites[1].Cold != 1 || s.Sites[1].Due > 0 {
		t.Errorf("status: %+v", s)
	}
	w.remove(config.Here, object)
	if p := w.scrub(fixity.Options{All: true}).Problems; len(p) != 1 || p[0].NoCopy || !strings.Contains(p[0].Next, "cannot be read yet") {
		t.Errorf("with the only copy cold: %+v", p)
	}
	proxy.Inject(remotetest.Pass)
	w.scrub(fixity.Options{All: true})
	if s := w.status(); s.Health != fixity.Healthy {
		t.Errorf("once it is restored: %+v", s)
	}
}

func TestAPullLeavesOutOnlyWhatWaitsForColdStorage(t *testing.T) {
	w, _, proxy := frozen(t)
	from := w.set().Replicas[0]
	w.dir = t.TempDir()
	r, err := replica.Pull(t.Context(), w.set(), from, new(atomic.Int64))
	w.must(err)
	if c := r.Copies[0]; fmt.Sprint(c.Versions, c.LeftOut) != "[data/other@1] [data/a@1 data/shares@1]" || c.Error == "" || len(c.Damage)+len(c.Refused) > 0 || w.whole(w.dir) != 1 {
		t.Errorf("%+v", c)
	}
	proxy.Inject(remotetest.Pass)
	w.must(copyError(replica.Pull(t.Context(), w.set(), from, new(atomic.Int64))))
	if w.whole(w.dir) != 3 {
		t.Error("the next pull does not bring the rest")
	}
}
