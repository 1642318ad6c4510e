package integration

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"example.org/reprise/integration/internal/rig"
)

// foreignBag returns the bytes of a bag of the folder d, as another tool would make it.
func foreignBag(w *rig.World) string {
	return w.Run(`rm -rf bag; mkdir bag; cp -r d bag/data; cd bag; printf 'BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n' > bagit.txt
		find data -type f | xargs sha256sum > manifest-sha256.txt; tar -cz -C .. bag`).Stdout
}

func TestDepositReplicateDamageDetectRepairAndNotify(t *testing.T) {
	here, there := begin(t), rig.New(t)
	told := make(chan string, 100)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		message, _ := io.ReadAll(r.Body)
		told <- string(message)
	}))
	defer hook.Close()
	hears := func(phrases ...string) {
		t.Helper()
		select {
		case message := <-told:
			answer{client: client{World: here}, what: "the webhook", body: []byte(message)}.is(0, phrases...)
		case <-time.After(time.Minute):
			t.Fatal("the webhook has heard nothing")
		}
	}
	a := serve(here, "--paused --no-sync")
	here.Run(`printf '[events]\nwebhook = "` + hook.URL + `"\n' > $REPRISE_ARCHIVE/config.toml; mkdir d; seq 1000 > d/a; seq 2000 > d/b`)
	there.Write("token", here.Token("--scope write --subject lab")+"\r\n")
	b := serve(there, "--paused --no-sync --peer "+a.URL+" --peer-token-file token")

	const version = "/data/packages/data/survey@1"
	id := a.as(here.Token("--scope write --subject ana")).do("POST", "/data/packages?name=survey", foreignBag(here)).is(201).has(".name", "data/survey@1").pick(".id")
	a.get("/control/status").has(".copies, .health", "1 checks due")
	b.job("sync", "")
	b.get(version).has(".summary | .id, .owner", id+" ana")
	a.get("/control/status").has(".copies, .peers[0].name, .peers[0].versions", "2 lab 1")

	// The first site cannot reach the second, which brings the cure when it next reports.
	here.Run(damageTools + "rot d/a")
	a.job("scrub", "?all=true")
	hears(`"damage"`, "data/survey@1 rootfs/a")
	a.get("/control/status").has(".health, .copies, .problems[0].uses[0].path", "damaged 1 rootfs/a")
	a.get(version+"/checksums?path=rootfs").has("[.entries[].checks[0].state]", `["corrupt","ok"]`)
	b.job("sync", "")
	hears(`"repair"`, "repaired from lab", "rootfs/a")
	a.get("/control/status").has(".health, .copies", "ok 2")
	a.get(version+"/content?path=rootfs/a").is(200, "999\n1000\n")
	a.get("/control/events").has("[.[].kind | select(. != \"done\")]", `["repair","damage"]`)
	a.get("/control/history?days=2").has("[map(.damaged), map(.repaired) | add]", "[1,1]")

	// The second site repairs from the first, in a scrub or for a reader.
	there.Run(damageTools + "seq 1000 > a; seq 2000 > b; rot a")
	b.job("scrub", "?all=true").has(`.scrub.summary | test("1 problem, 1 repaired")`, "true")
	there.Run(damageTools + "rm $(object b)")
	b.get(version+"/content?path=rootfs/b").is(200, "1999\n2000\n")

	// Only the right checksum counts, and only wanted, right bytes are taken.
	wrong := fmt.Sprintf(`{"versions": [{"name": "data/survey@1", "id": "%s", "checksum": "%[1]s"}]}`, id)
	a.as(here.Token("--scope write --subject lab")).do("POST", "/data/reports", wrong).is(200).has(".confirmed, .differs", `0 ["data/survey@1"]`)
	a.get("/control/status").has(".copies", "1").is(200, "lab reports other checksums")
	a.do("PUT", "/data/objects/"+id, "junk").is(400, "not that object")
	a.do("PUT", "/data/objects/"+id, string(a.get("/data/archive/objects/"+id[:2]+"/"+id[2:]+".zst").is(200).body)).is(409, "has not lost")
	a.get("/data/archive/config.toml").is(404)
	there.Run("reprise sync --from " + a.URL + " --token-file token; reprise audit")
	here.Run("reprise status").Says("PULLED BY", "lab")
	there.Write("token", here.Token(""))
	there.Run("reprise sync --from "+a.URL+" --token-file token").Says("the report to", "needs a token with write scope")
}

func TestEveryRouteRefusesAMissingExpiredOrUnderScopedToken(t *testing.T) {
	w := begin(t)
	c := serve(w, "")
	expired, tokens := w.Token("--scope admin --expires 1s"), map[string]string{"read": w.Token(""), "write": w.Token("--scope WRITE")}
	foreign := w.Token("--scope admin -a other")
	parts := strings.Split(c.token, ".")
	unsigned := base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + parts[1] + "."
	raised := parts[0] + "." + parts[1] + "." + strings.Split(tokens["read"], ".")[2]
	c.as(expired).until("/control/version", `.error // "" | test("expired")`, "true")
	doc, err := apiDescription()
	w.Must(err)
	tooSmall := map[string][]string{"read": nil, "write": {"read"}, "admin": {"read", "write"}}
	for template, item := range doc.Paths.Map() {
		path := strings.NewReplacer("{", "", "}", "").Replace(template)
		for method, op := range item.Operations() {
			c.as("").do(method, path, "").is(401, "reprise token")
			c.as(expired).do(method, path, "").is(401, "expired")
			for _, token := range []string{foreign, unsigned, raised, "junk"} {
				c.as(token).do(method, path, "").is(401, "not one of this archive's")
			}
			for _, scope := range tooSmall[op.Extensions["x-scope"].(string)] {
				c.as(tokens[scope]).do(method, path, "").is(403, "scope")
			}
		}
	}
	c.as(tokens["read"]).get("/openapi.yaml").is(200)
	w.Run("reprise token --revoke-all; ! find $REPRISE_ARCHIVE | grep key")
	c.get("/control/version").is(401, "revoked")
	c.as(w.Token("")).get("/control/version").is(200).has(".api, .format", "1 1")
	w.Try("reprise token --scope root").Exits(2)
	w.Try("reprise token --expires 5").Exits(2).Says("give the unit")
}

func TestSearchIsPagedAndFiltered(t *testing.T) {
	w := begin(t)
	w.Run(`echo x > f; for n in a b c; do reprise add -n $n -m "set $n" f; done; reprise add -n a f; USER=ana reprise record -n job -- cat f
		reprise meta set a@1 owner=Bo year=2011; reprise meta set b year=2010; reprise meta set b year=2012 title="Muon tracks"`)
	c := serve(w, "")
	today := time.Now().UTC()
	for query, want := range map[string]string{
		"":                        "data/a@1 data/a@2 data/b@1 data/c@1 experiment/job@1",
		"name=A":                  "data/a@1 data/a@2",
		"name=exp*/*":             "experiment/job@1",
		"name=a@2":                "data/a@2",
		"owner=bo":                "data/a@1",
		"owner=ana":               "experiment/job@1",
		"meta=year":               "data/a@1 data/b@1",
		"meta=year=2010":          "",
		"meta=Year=2012":          "data/b@1",
		"meta=year&meta=title":    "data/b@1",
		"q=muon+SET":              "data/b@1",
		"until=2020-01-01":        "",
		"limit=2&after=data/a@2":  "data/b@1 data/c@1",
		"name=c&since=2020-01-01": "data/c@1",
		"since=" + today.Add(time.Hour).Format(time.RFC3339): "",
	} {
		c.get("/data/packages?"+query).is(200).has(".packages[].name", want)
	}
	c.get("/data/packages?limit=2").has(".total, .next", "5 data/a@2")
	c.get("/data/packages?limit=2&after=data/c@1").has(".next", "null")
	for _, query := range []string{"ower=bo", "limit=0", "since=01/02/2026", "name=[", "after=a//", "%zz"} {
		c.get("/data/packages?" + query).is(400)
	}
	w.Run("reprise add -n late f; reprise rm c; reprise gc")
	c.get("/data/packages?name=data/*").has(".packages[].name", "data/a@1 data/a@2 data/b@1 data/late@1")
	c.get("/data/packages/data/c").is(404)
}

func TestFilesAreListedAndDownloadedWithRanges(t *testing.T) {
	w := begin(t)
	big := make([]byte, 5<<20)
	rand.Read(big)
	w.Write("big", string(big))
	w.Run(`mkdir -p d/sub; mv big d; echo '<script>' > d/$'odd "\xff\n.html'; : > d/empty; ln -s ../../../etc/passwd d/out; ln -s sub/../big d/in; seq 100 > d/small
		reprise add -n d d; reprise scrub; reprise record -n job --external d/small -- sh -c 'cat d/small; stat d/big'`)
	c := serve(w, "--paused")
	const d = "/data/packages/data/d"
	c.get(d+"/entries").has(".entries[].path", "rootfs")
	odd := c.get(d+"/entries?path=rootfs").has(".total, .entries[0].path", "7 rootfs/sub").pick(".entries[] | select(.path.base64?) | .query")
	c.get(d+"/entries?path=rootfs&offset=1&limit=2").has(".entries[].path", "rootfs/big rootfs/empty")
	if h := c.get(d+"/content?path="+odd).is(200, "<script>").header; !strings.HasPrefix(h.Get("Content-Disposition"), "attachment") ||
		!strings.Contains(h.Get("Content-Security-Policy"), "sandbox") || h.Get("X-Content-Type-Options") != "nosniff" {
		t.Errorf("a browser might show it: %v", h)
	}
	whole := c.get(d + "/content?path=rootfs/in").is(200)
	if part := c.get(d+"/content?path=rootfs/big", "Range", "bytes=700000-3000000").is(206); string(whole.body) != string(big) || string(part.body) != string(big[700000:3000001]) {
		t.Error("wrong bytes")
	}
	c.get(d+"/content?path=rootfs/big", "Range", "bytes=99999999-").is(416)
	c.get(d+"/content?path=rootfs/big", "If-None-Match", whole.header.Get("ETag")).is(304)
	c.get(d + "/content?path=rootfs/empty").is(200)
	for _, path := range []string{"rootfs/out", "rootfs/../../config.toml", "rootfs/big/x", "etc/passwd"} {
		c.get(d + "/content?path=" + path).is(404)
	}
	c.get(d+"/content?path=rootfs/sub").is(400, "not a file")
	c.get("/data/packages/experiment/job/content?path=rootfs"+w.Work+"/d/small").is(404, "external")
	c.get("/data/packages/experiment/job/content?path=rootfs"+w.Work+"/d/big").is(404, "only its metadata")
	c.get(d+"/checksums?path=rootfs/big").has(`.entries[0] | "\"\(.sha256)\"", .checks[0].state, (.checks[0].checked != null)`, whole.header.Get("ETag")+" ok true")

	w.Run(damageTools + "rot d/small")
	c.get(d+"/content?path=rootfs/small").is(500, "data/d@1 rootfs/small", "damaged")
	// Damage in the middle breaks the download off.
	w.Run(`cd $REPRISE_ARCHIVE/objects; h=$(reprise ls d big --json | jq -r '.. | .chunks? // empty'); h=$(zstd -dc ${h:0:2}/${h:2}.zst | jq -r '[.. | .sha256? // empty][2]'); rm ${h:0:2}/${h:2}.zst`)
	w.Try("curl -so got -H 'Authorization: Bearer " + c.token + "' " + c.URL + d + "/content?path=rootfs/big").Exits(18)
	w.Run("cmp -n $(stat -c %s got) got d/big")
}

func TestADepositIsValidatedAndBounded(t *testing.T) {
	w := begin(t)
	c := serve(w, "--max-deposit 100KB")
	w.Run("mkdir d; echo x > d/a; reprise -a other add -n own d; reprise -a other export own --format bagit -o own.zip")
	good := foreignBag(w)
	c.do("POST", "/data/packages", good).is(400, "give the parameter name")
	c.do("POST", "/data/packages?name=../x", good).is(400)
	c.do("POST", "/data/packages?name=x", good[:len(good)/2]).is(422)
	c.do("POST", "/data/packages?name=x", "").is(422)
	c.do("POST", "/data/packages?name=x", w.Run("tar -c d").Stdout).is(422, "bagit.txt")
	c.do("POST", "/data/packages?name=x", w.Run("echo y > bag/data/a; tar -c bag").Stdout).is(422, "data/a")
	c.do("POST", "/data/packages?name=x", strings.Repeat("x", 100_001)).is(413, "100000 bytes")
	w.Run("head -c 200K /dev/zero | curl -s -X POST -T - -H 'Authorization: Bearer " + c.token + "' " + c.URL + "/data/packages?name=x").Says("past the limit")
	w.Run("find $REPRISE_ARCHIVE -path '*/objects/*' -o -path '*/names/*'").Prints("")
	own := w.Run("cat own.zip").Stdout
	c.do("POST", "/data/packages", own).is(201).has(".name, .id", "data/own@1 "+strings.TrimSpace(w.Run("reprise -a other show own --json | jq -r .id").Stdout))
	c.do("POST", "/data/packages?name=own", good).is(201).has(".name", "data/own@2")
	c.do("POST", "/data/packages", own).is(409, "another package")
	w.Run("reprise audit")
}

func TestTheServiceScrubsAndSyncsByItselfAndCanBePaused(t *testing.T) {
	w := replicated(t)
	w.Run(`printf '[scrub]\ncycle = "2s"\n' >> $REPRISE_ARCHIVE/config.toml; reprise add -n e d/sub`)
	c := serve(w, "--paused --sync-every 1s")
	w.Eventually("reprise -a ../usb ls e")
	w.Run(damageTools + "rot d/a; sleep 3; grep -q rot $(object d/a)")
	c.do("POST", "/control/resume", "").is(200).has(".paused", "false")
	c.until("/control/events", `any(.kind == "repair")`, "true")
	c.do("POST", "/control/scrub?name=nothing", "").is(404)

	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(string(c.get("/metrics").is(200, `reprise_http_requests_total{route="POST /control/scrub",code="404"} 1`).body)))
	w.Must(err)
	if families["reprise_versions"].GetMetric()[0].GetGauge().GetValue() != 2 || len(families["reprise_objects"].GetMetric()) != 10 {
		t.Errorf("wrong metrics: %v", families)
	}
	c.get("/control/status").has(".space | .files - .unique", "8893") // e repeats d/sub/b

	// A plug-in that never answers keeps a scrub under way.
	c.do("POST", "/control/pause", "").is(200).has(".paused", "true")
	w.Run(`echo 'plugin = ["sh", "-c", "touch $W/asked; exec sleep 600"]' >> $REPRISE_ARCHIVE/config.toml`)
	c.do("POST", "/control/scrub?all=true", "").is(202).has(".scrub.running", "true")
	w.Eventually("test -e $W/asked")
	c.do("POST", "/control/scrub", "").is(409, "under way")
	c.do("POST", "/control/pause", "").is(200)
	c.until("/control/jobs", `.scrub | .running, (.summary // "" | test("interrupted"))`, "false true")
	c.do("POST", "/control/stop", "").is(202)
	c.Wait().Exits(0)
}

func TestTheServiceSpeaksTLSMountsAndShutsDownCleanly(t *testing.T) {
	w := begin(t)
	systemd, err := net.ListenPacket("unixgram", w.Dir+"/notify")
	w.Must(err)
	defer systemd.Close() //nolint:errcheck // it is only read
	w.Must(os.Chmod(w.Dir+"/notify", 0o666))
	w.Env = append(w.Env, "NOTIFY_SOCKET="+w.Dir+"/notify")
	const certify = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
	w.Run("mkdir m; echo x > f; " + certify)
	s := w.Serve("--tls-cert cert.pem --tls-key key.pem --mount m")
	curl := "curl -sSf -H 'Authorization: Bearer " + s.Token + "' "
	w.Run(curl + "--cacert cert.pem " + s.URL + "/control/version; reprise add -n f f").Says(`"api":1`)
	w.Eventually("cmp f m/data/f/rootfs/f")
	w.Try(curl + strings.Replace(s.URL, "https", "http", 1) + "/control/version").Exits(22)
	w.Run(certify)
	s.Signal(syscall.SIGHUP)
	w.Eventually(curl + "--cacert cert.pem " + s.URL + "/control/version")
	w.Try("reprise serve --listen " + strings.TrimPrefix(s.URL, "https://")).Exits(1).Says("address already in use")
	s.Signal(syscall.SIGTERM)
	s.Wait().Exits(0)
	for _, want := range []string{"READY=1", "STOPPING=1"} {
		got := make([]byte, 100)
		w.Must(systemd.SetReadDeadline(time.Now().Add(time.Minute)))
		if n, _, err := systemd.ReadFrom(got); err != nil || string(got[:n]) != want {
			t.Errorf("systemd heard %q, %v; want %s", got[:n], err, want)
		}
	}

	for range 2 { // the second finds the socket that the first has left
		killed := w.Serve("--listen unix:socket")
		w.Run(curl + "--unix-socket socket http://localhost/control/version")
		killed.Signal(syscall.SIGKILL)
		killed.Wait()
	}
	w.Try("reprise serve --tls-cert cert.pem").Exits(2)
	w.Try("reprise serve --listen nowhere").Exits(1).Says("HOST:PORT")
	w.Try("echo '[scrub' > $REPRISE_ARCHIVE/config.toml; reprise serve --listen 0").Exits(1).Says("config.toml:1")
}
