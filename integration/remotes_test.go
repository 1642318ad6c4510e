package integration

import (
	"net/http"
	"strings"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/storage/remote/remotetest"
)

func TestAScrubSeesRotBehindAWebCache(t *testing.T) {
	t.Parallel()
	origin := remotetest.Nginx(t, "")
	cache := remotetest.Nginx(t, "location / { proxy_pass "+origin.URL+"; proxy_cache pages; proxy_cache_valid 200 1h; }")
	w := served(t, &remotetest.Server{URL: cache.URL, Dir: origin.Dir})
	w.Run(`seq 999 > f; reprise -a $SERVED add -n d f; reprise extract d x; reprise scrub --all`)
	w.Try(damageTools + `rot f $SERVED; reprise scrub --all`).Exits(3).Says("corrupt")
}

func TestAnArchiveIsReadFromAServerThatHasAPageForEveryPath(t *testing.T) {
	t.Parallel()
	server := remotetest.Nginx(t, "location / { try_files $uri /index.html; }")
	server.Plant(t, "index.html", "<!doctype html><title>Home</title>")
	w := served(t, server)
	w.Run(`seq 9 > f; reprise -a $SERVED add -n d f; reprise extract d x; cmp f x/f`)
	w.Try(`reprise -a ` + server.URL + `/nothing ls`).Exits(1).Says("there is no archive")
}

func TestALargeExternalFileCostsFewRequests(t *testing.T) {
	t.Parallel()
	for _, directives := range []string{"", "max_ranges 0;"} {
		w, server := rig.AsSelf(t), remotetest.Nginx(t, directives)
		proxy := remotetest.NewProxy(t, server.URL)
		w.Run(`mkdir data; head -c 60M /dev/urandom > data/f; cp data/f ` + server.Dir + `
			reprise record -n job --external data=` + proxy.URL + ` -- cksum data/f; rm -r data`)
		for _, command := range []string{"run job --check", "run job --check --engine tree", "scrub --all"} {
			proxy.Requests.Store(0)
			w.Run(`rm -rf ~/.cache/reprise; reprise ` + command)
			if n := proxy.Requests.Load(); n == 0 || n > 20 {
				t.Errorf("%s with %q: %d requests", command, directives, n)
			}
		}
	}
}

func TestAStoreWithoutConditionalWritesIsAReplica(t *testing.T) {
	t.Parallel()
	server, proxy := remotetest.ProxiedS3(t, "us-west-4")
	proxy.Inject(remotetest.NoConditionalWrites)
	w := rig.AsSelf(t)
	w.Env = append(w.Env, server.Env...)
	w.Run(`seq 9 > f; reprise add -n d f; reprise replica add b2 s3://bucket/a; reprise sync; reprise scrub --all; reprise -a s3://bucket/a extract d x; cmp f x/f`)
}

func TestAProgramOfARunCanBeKilledWhileItsMirrorStalls(t *testing.T) {
	w := begin(t)
	proxy := remotetest.NewProxy(t, remotetest.HTTP(t).URL)
	proxy.Inject(remotetest.Stall)
	w.Write("map", "/f "+proxy.URL+"/f\n")
	w.Run(`reprise record -n job -- sh -c 'cat /dev/null; sleep 0'
		REPRISE_REMOTE_TIMEOUT=10m timeout -s KILL 60 reprise run job --engine fuse --map map -- sh -c 'cat /f & sleep 1; kill -9 $!; wait $!; echo $?'`).Prints("137\n")
}

func TestAPasswordInAMapWorksAndIsNeverShown(t *testing.T) {
	w, server := begin(t), remotetest.HTTP(t)
	server.Plant(t, "f", "data\n")
	proxy := remotetest.NewProxy(t, server.URL)
	proxy.Inject(remotetest.When(func(r *http.Request) bool {
		_, password, _ := r.BasicAuth()
		return password != "hunter2"
	}, remotetest.Answer(http.StatusUnauthorized, "")))
	url := strings.Replace(proxy.URL, "//", "//me:hunter2@", 1)
	w.Write("map.toml", "[[mount]]\npath = '/f'\nurl = '"+url+"/f'\nsha256 = 'SUM'\n[[mount]]\npath = '/lost'\nurl = '"+url+"/lost'\nsha256 = '"+strings.Repeat("0", 64)+"'\n")
	w.Run(`sed -i s/SUM/$(echo data | sha256sum | cut -c-64)/ map.toml; reprise record -n job -- cat /dev/null`)
	w.Try(`reprise run job --engine fuse --map map.toml -- cat /f /lost`).Prints("data\n").Says("map.toml:1: a URL holds a password", "404").Omits("hunter2")
	w.Try(`grep -r hunter2 $REPRISE_ARCHIVE ~`).Exits(1)
}

func TestAFullCacheDiskGivesUpUnusedCopies(t *testing.T) {
	t.Parallel()
	w := rig.AsRoot(t)
	w.Run(`for n in 1 2 3; do head -c 20M /dev/urandom > f; reprise record -n job$n -- cksum f; done
		mkdir small; export XDG_CACHE_HOME=$PWD/small
		unshare -m sh -ec 'mount -t tmpfs -o size=36m tmpfs small; for n in 1 2 3 1; do reprise run job$n --engine tree --check; done'`)
}

func TestUnusedCopiesGiveWayToARunsOwnFiles(t *testing.T) {
	t.Parallel()
	w := rig.AsRoot(t)
	w.Run(`head -c 20M /dev/urandom > f; reprise record -n old -- cksum f; reprise record -n job -- sh -c 'head -c 20M /dev/zero > out'
		mkdir small; export XDG_CACHE_HOME=$PWD/small
		unshare -m sh -ec 'mount -t tmpfs -o size=36m tmpfs small; reprise run old --engine tree --check; REPRISE_SCRATCH=$PWD/small reprise run job --check'`)
}

func TestAnObjectInColdStorageStopsNoSyncAndIsNoDamage(t *testing.T) {
	t.Parallel()
	server, proxy := remotetest.ProxiedS3(t, "us-east-1")
	w := served(t, server)
	frozen := w.Run(`seq 999 > cold; seq 9 > warm; (reprise add -n cold cold; reprise add -n warm warm) > /dev/null; sha256sum cold`).Stdout[8:40]
	isFrozen := func(r *http.Request) bool { return r.Method == http.MethodGet && strings.Contains(r.URL.Path, frozen) }
	proxy.Inject(remotetest.When(isFrozen, remotetest.S3Error(http.StatusForbidden, "InvalidObjectState")))
	w.Try(`reprise -a copy sync --from $REPRISE_ARCHIVE`).Exits(1).Says("data/cold@1 is left out", "in cold storage", "Copied 1 version")
	w.Run(`reprise scrub --all; reprise status`).Says("1 object in cold storage", "no damage").Omits("Health         ok")
	proxy.Inject(remotetest.Pass)
	w.Run(`reprise -a copy sync --from $REPRISE_ARCHIVE; reprise -a copy extract cold x; cmp cold x/cold; reprise scrub --all`).Omits("cold storage")
}

func TestOneTokenIsRevokedWhileTheServiceRuns(t *testing.T) {
	w := begin(t)
	w.Run(`echo > f; reprise add -n d f; reprise token --subject lost > lost; reprise token --subject kept > kept`)
	pull := "reprise -a copy sync --from " + w.Serve("").URL + " --token-file "
	w.Run(pull + "lost")
	w.Run(`reprise token --revoke $(reprise token --list --json | jq -r '.[] | select(.subject == "lost").id'); reprise token --list`).Says("of lost is not accepted", "revoked")
	w.Try(pull + "lost").Exits(1).Says("revoked")
	w.Run(pull + "kept")
	w.Try(`reprise token --revoke kept`).Exits(1).Says("no such token", "--list")
}
