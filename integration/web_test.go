package integration

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"os"
	"sync/atomic"
	"testing"

	"example.org/reprise/integration/internal/rig"
)

const downloads = `set -e; mkdir got; cd got
for site in $HTTP $HTTPS; do
	dir=${site%%:*}; mkdir $dir; cd $dir
	curl -fsS -o big $site/files/big; curl -fsSL $site/moved; curl -fsS -r 10-19 $site/files/text; curl -fsS --compressed $site/gzip
	curl -fsSi $site/count; curl -fsS $site/count; curl -fsSI $site/files/text; curl -sS -w '%{http_code}\n' $site/absent
	curl -fsS -d one $site/echo; curl -fsS -d two $site/echo; curl -fsS -F f=@big $site/upload
	wget -q $site/files/text; wget -q -O - --post-data three $site/echo
	python3 -c 'import sys, urllib.request as r; print(r.urlopen(sys.argv[1] + "/moved").read()[:9], r.urlopen(sys.argv[1] + "/echo", b"four").read())' $site
	git clone -q $site/git/repo.git clone; git -C clone log --oneline; rm -rf clone/.git
	cd ..
done`

func TestDownloadsRunAgainWhenTheServersAreGone(t *testing.T) {
	w := begin(t)
	stop := startSites(w)
	w.Write("job", downloads)
	recording := w.Run(`reprise record -n job --capture-http -- bash job`).Says("visit 1", "visit 4", "404", "echo two", "Captured").Omits("Warning")
	stop()
	w.Run(`mv got want; rm -r job site ca.pem`)
	for _, engine := range allEngines {
		w.Run("reprise run job --check -o " + engine + " --engine " + engine + "; diff -r want " + engine + "/got").Prints(recording.Stdout)
	}
	w.Run(`reprise show job`).Says("Requests captured", "/files/big").Omits("not preserved")
	w.Run(`mkdir m; reprise mount m -d; cmp want/http/big m/experiment/job/web/${HTTPS#*//}/files/big; cat m/experiment/job/web/${HTTP#*//}/count*; reprise umount m`).Prints("visit 1\nvisit 2\n")
	// Other clients and ranges get what a whole answer holds.
	w.Run(`reprise run job -- bash -c "curl -fsS $HTTPS/gzip; wget -qO- $HTTP/gzip; curl -fsS -r 2-3 $HTTP/files/text"`).Prints("packed\npacked\n2\n")
	w.Run(`reprise export job --format bundle -o job.run; reprise -a other import job.run; reprise rm job; reprise -a other gc; reprise -a other run job --check -o bundled`)
	w.Run(`reprise -a other export job --format warc -o job.warc.gz; reprise -a other export job --format warc -o job.warc`)
	for _, name := range []string{"job.warc", "job.warc.gz"} {
		checkWARC(w, name)
	}
}

func TestARequestThatWasNeverRecordedFailsAtOnceAndIsNamed(t *testing.T) {
	w := begin(t)
	startSites(w)
	w.Run(`reprise record -n job --capture-http -- bash -c 'curl -s $HTTPS/count${MORE}; wget -qO- $HTTPS/files/text; curl -s -d a $HTTP/echo; true'`)
	for command, status := range map[string]int{"curl -s $HTTPS/new": 18, "wget -qO- $HTTPS/new": 8, "curl -s -d b $HTTP/echo": 18, "curl -s https://name.invalid/": 18} {
		w.Try("timeout 20 reprise run job -- bash -c '"+command+"'").Exits(status).Prints("").Says("was never recorded", "://")
	}
	w.Try(`reprise run job --check -e MORE=?x --json | jq -r '.unrecorded[]' | sed "s|$HTTPS||"`).Exits(3).Prints("GET /count?x\n")
	w.Run(`reprise run job --net -- bash -c 'curl -s $HTTPS/count; curl -s -d b $HTTP/echo; curl -s $HTTPS/count?live'`).Prints("visit 1\necho b\nvisit 2\n").Says("goes to the network")
	// The proxy is no way out of the sandbox.
	w.Try(`reprise run job -- bash -c 'curl -s --noproxy "*" $HTTP/count'`).Exits(7)
}

func TestCredentialsAndCookiesAreNotKept(t *testing.T) {
	w := begin(t)
	stop := startSites(w)
	w.Run(`echo "machine 127.0.0.1 login ada password SECRETnetrc81723645" > ~/.netrc`)
	w.Write("job", `set -e; curl -fsS -c jar -d "user=ada&password=$API_PASSWORD" $HTTPS/login > /dev/null; curl -fsS -b jar $HTTPS/private
		curl -fsS -H "Authorization: Bearer $API_PASSWORD" $HTTPS/private; wget -qO- $HTTPS/private; curl -fsSL "$HTTPS/signed?api_key=$API_PASSWORD"`)
	want := w.Run(`API_PASSWORD=SECRETvariable9182 reprise record -n job --capture-http -- bash job`).Says("jar holds a secret", "answered with a secret").Stdout
	stop()
	w.Run(`find $REPRISE_ARCHIVE -name '*.zst' -exec zstd -dc {} + > all; grep -ac REDACTED all; ! grep -aoE "SECRET[a-z]+[0-9]+|$(printf ada:SECRETnetrc81723645 | base64)" all`)
	w.Run(`reprise extract job x; grep -r CERTIFICATE x/$W/scratch; ! grep -r KEY- x/$W/scratch`)
	w.Run(`rm ~/.netrc jar; reprise run job; reprise run job -e API_PASSWORD=another`).Prints(want + want)
}

func TestTheRealServersCertificateIsVerified(t *testing.T) {
	w := begin(t)
	startSites(w)
	w.Try(`env -u SSL_CERT_FILE reprise record -n job --capture-http -- curl -s $HTTPS/count`).Exits(18).Prints("").Says("unknown authority")
	w.Run(`reprise run job --check`).Prints("")
	w.Try(`reprise record -n own --capture-http -- curl -s --cacert ca.pem $HTTPS/count`).Exits(60).Says("SSL_CERT_FILE instead")
}

func TestTheUsersProxyIsHonouredAndWhatPassesByIsListed(t *testing.T) {
	w := begin(t)
	startSites(w)
	var passed atomic.Int64
	proxy := httptest.NewServer(&httputil.ReverseProxy{Transport: &http.Transport{}, Rewrite: func(*httputil.ProxyRequest) { passed.Add(1) }})
	defer proxy.Close()
	w.Run(`export http_proxy=` + proxy.URL + `; reprise record -n job --capture-http -- curl -fs $HTTP/count; no_proxy=127.0.0.1 reprise record -n job --append --capture-http -- curl -fs $HTTP/count`)
	proxy.Close()
	if passed.Load() != 1 {
		t.Errorf("the user's proxy got %d requests", passed.Load())
	}
	w.Run(`reprise run job --check`).Prints("visit 1\nvisit 2\n")
	w.Run(`reprise record -n by --capture-http -- curl -fs --noproxy '*' $HTTP/count 2>&1 | grep -c "${HTTP#*//} without the proxy"; reprise show by | grep -A1 'not preserved' | grep -c ${HTTP#*//}`).Prints("1\n1\n")
}

func TestARunStillReachesItsOwnServer(t *testing.T) {
	w := begin(t)
	w.Write("job.py", `import http.server as s, threading, urllib.request as r
server = s.HTTPServer(("127.0.0.1", 0), s.SimpleHTTPRequestHandler)
serving = threading.Thread(target=server.handle_request); serving.start()
print(len(r.urlopen("http://127.0.0.1:%d/job.py" % server.server_port).read()) > 9); serving.join()`)
	w.Run(`reprise record -n job --capture-http --verify -- python3 job.py`).Prints("True\n").Says("Captured 0", "reproduced")
}

func TestOnlyItsOwnUserReachesARecordingsProxy(t *testing.T) {
	t.Parallel()
	w := rig.AsRoot(t)
	startSites(w)
	w.Try(`reprise record -n job --capture-http -- setpriv --reuid 1 curl -s $HTTP/count`).Prints("").Says("Captured 0")
}

func TestRedirectsAreAnsweredFromPackagesAndOtherURLs(t *testing.T) {
	w := begin(t)
	startSites(w)
	// The clone has two packs that share objects, and loose ones besides.
	w.Run(`git clone -q --no-local site/repo.git work; cd work; git config user.email a@example.org; git config user.name A
		for i in 1 2; do seq $((i * 999)) > f; git add f; git commit -qm "commit $i"; git rev-list --objects --all | git pack-objects -q --delta-base-offset .git/objects/pack/pack; done
		git prune-packed; git tag -am one v1; echo loose > g; git add g; git commit -qm last; cd ..
		reprise add -n git/repo work; reprise add -n site site
		reprise record -n job -- bash -c 'git clone -q $HTTP/git/repo.git c; cd c; git fetch -q; git fsck; git log; git describe --always; cd ..; git clone -q --depth 1 $HTTPS/git/repo.git d || true
			curl -s $HTTPS/count; wget -qO- $HTTPS/count || true; cat /dev/null'
		cat > map.toml <<-E
		[[redirect]]
		url = "https://git.example.org/analysis.git/"
		package = "git/repo"
		[[redirect]]
		url = "http://Example.edu:80/~student"
		package = "site"
		[[redirect]]
		url = "http://example.edu/~student/area.h"
		package = "work"
		subpath = "/g"
		[[redirect]]
		url = "https://old.example.org/data/"
		to = "$HTTPS/files/"
		E
		reprise add -n work work`)
	inside := func(script string) rig.Result {
		return w.Try(`reprise run job --map map.toml -o out -- bash -ec '` + script + `'`)
	}
	for _, flags := range []string{"", "--depth 1", "--branch v1"} {
		inside(`git clone -q ` + flags + ` https://git.example.org/analysis.git new; cd new; git fetch -q; git fsck --no-dangling; git describe origin/HEAD || git describe`).Exits(0).Says("v1")
	}
	inside(`wget -qO- http://example.edu/~student/area.h; curl -fsS -r 0-1 http://example.edu/~student/text https://old.example.org/data/text`).Exits(0).Prints("loose\n1\n1\n")
	inside(`curl -fsSL http://example.edu/~student`).Exits(0).Says(`href="text"`)
	inside(`curl -fsS http://example.edu/~student/none`).Exits(22).Says("is not in the package")
	inside(`curl -fsS http://example.edu/~students`).Exits(22).Says("never recorded")
	inside(`curl -fsS --path-as-is https://old.example.org/data/%2e%2e/count`).Exits(22).Omits("visit")
	w.Must(os.WriteFile(w.Work+"/bad.toml", []byte("[[redirect]]\nurl = \"http://a/\"\npackage = \"none\"\n"), 0o644))
	w.Try(`reprise run job --map bad.toml`).Exits(125).Says("bad.toml:1", "no such package")
}
