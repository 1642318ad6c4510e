package httpapi

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
	"example.org/reprise/internal/service"
	"example.org/reprise/internal/service/apitoken"
	"example.org/reprise/internal/storage/layout"
)

func TestMain(m *testing.M) { testenv.RunApart(m) }

// served is a server on loopback, and a client with an admin's token.
type served struct {
	testing.TB
	*Server
	url, token string
}

func serve(t testing.TB, ar *repo.Archive) served {
	repotest.Must(t, service.Establish(t.Context(), ar))
	svc := service.Start(ar, service.Options{Paused: true, Log: func(string) {}})
	t.Cleanup(svc.Close)
	s := served{TB: t, Server: New(svc, Options{MaxDeposit: 1 << 20, Log: func(string) {}})}
	listening := httptest.NewServer(s.Server)
	t.Cleanup(listening.Close)
	s.url = listening.URL
	return s.as(apitoken.Admin)
}

func (s served) as(scope apitoken.Scope) served {
	var err error
	s.token, err = s.issuer.Issue("ada", scope, time.Now().Add(time.Hour))
	repotest.Must(s, err)
	return s
}

// ask sends "METHOD /path", with a body and the names and values of headers.
func (s served) ask(request, body string, headers ...string) (status int, answer string) {
	s.Helper()
	method, path, _ := strings.Cut(request, " ")
	r, err := http.NewRequest(method, s.url+path, strings.NewReader(body))
	repotest.Must(s, err)
	r.Header.Set("Authorization", "Bearer "+s.token)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	resp, err := http.DefaultClient.Do(r)
	repotest.Must(s, err)
	defer resp.Body.Close()
	data, err := io.ReadAll(resp.Body)
	repotest.Must(s, err)
	return resp.StatusCode, string(data)
}

func (s served) expect(status int, part, request, body string, headers ...string) string {
	s.Helper()
	got, answer := s.ask(request, body, headers...)
	if got != status || !strings.Contains(answer, part) {
		s.Errorf("%s gives %d %.600s\nwant %d with %s", request, got, answer, status, part)
	}
	return answer
}

const fit = "/data/packages/experiment/fit"

func withFit(t testing.TB) served {
	ar := repotest.New(t)
	files := repotest.Files{"home/ada/fit.py": "print(42)", "home/ada/Données.csv": "a,b", "usr/lib/libm.so": "\x7fELF"}
	repotest.Add(t, ar, "experiment/fit", files, func(w *repo.Writer, p *repo.Package) {
		printed, err := w.Put(t.Context(), strings.NewReader("the answer is 42\n"))
		repotest.Must(t, err)
		p.Runs = []repo.Run{{Argv: []string{"python3", "fit.py"}, Dir: "/home/ada", Streams: []repo.Stream{{FD: 1, Write: true, Content: printed}},
			Software: []repo.Software{{Name: "python3-numpy"}}}}
	})
	repotest.Add(t, ar, "data/constants", repotest.Files{"c.txt": "1"})
	s := serve(t, ar)
	s.expect(200, "", "PUT /meta/experiment/fit", `{"title": "Müller’s fit", "owner": "Zoë", "doi": "doi:10.1234/abcd", "remark": "private"}`, "If-Match", `"none"`)
	return s
}

func TestEveryRouteNeedsATokenOfItsScope(t *testing.T) {
	s := serve(t, repotest.New(t))
	stranger, reader, writer := s, s.as(apitoken.Read), s.as(apitoken.Write)
	stranger.token = "a.b.c"
	for _, r := range s.routes() {
		request := strings.NewReplacer("{", "", "...}", "", "}", "").Replace(r.pattern)
		stranger.expect(401, "not one of this archive's", request, "")
		if r.scope != apitoken.Read {
			reader.expect(403, string(r.scope)+" scope", request, "")
		}
		if r.scope == apitoken.Admin {
			writer.expect(403, "admin scope", request, "")
		}
	}
	stranger.expect(200, "<title>", "GET /", "")
}

func TestAMistakeGetsItsStatusAndItsCause(t *testing.T) {
	s := withFit(t)
	s.expect(400, `no parameter \"onwer\"`, "GET /data/packages?onwer=x", "")
	s.expect(400, "a date such as", "GET /data/packages?since=yesterday", "")
	s.expect(400, "too many words", "GET /data/packages?q="+strings.Repeat("a+", 100), "")
	s.expect(400, "format is one of", "GET "+fit+"/export?format=tar", "")
	s.expect(400, "not a file", "GET "+fit+"/content?path=rootfs/usr", "")
	s.expect(404, "", "GET /data/packages/experiment/none", "")
	s.expect(404, "", "GET "+fit+"/content?path=rootfs/../../config.toml", "")
	s.expect(404, "", "GET /data/archive/events.log", "")
	s.expect(404, "has not kept", "GET "+fit+"/stream?fd=2", "")
	s.expect(404, "has not kept", "GET "+fit+"/stream?run=2", "")
	s.expect(404, "no provenance", "GET "+fit+"/graph", "")
	s.expect(413, "past the limit", "POST /data/packages", strings.Repeat("x", 1<<20+1))
	s.expect(422, "", "POST /data/packages", "no bag")
}

func TestAnEditOfMetadataOverwritesNobodys(t *testing.T) {
	s := withFit(t)
	s.expect(428, "If-Match", "PUT /meta/experiment/fit", `{}`)
	s.expect(412, "someone else", "PUT /meta/experiment/fit", `{}`, "If-Match", `"none"`)
	s.expect(400, "given twice", "PUT /meta/data/constants", `{"a": "1", "A": "2"}`, "If-Match", `"none"`)
	s.expect(200, "Müller", "GET /meta/experiment/fit", "")
}

func TestASearchForgivesHowItIsTyped(t *testing.T) {
	s := withFit(t)
	for _, query := range []string{`q= "MULLER'S  fit" `, "q=donnees.csv", "q=NumPy fit.py", "owner= zoe ", "meta=Title = muller's FIT", "name= FI* "} {
		key, value, _ := strings.Cut(query, "=")
		s.expect(200, `{"total":1,"packages":[{"name":"experiment/fit@1"`, "GET /data/packages?"+url.Values{key: {value}}.Encode(), "")
	}
	s.expect(200, `"found_in":["software","file names"]`, "GET /data/packages?q=numpy+libm", "")
	s.expect(200, `"total":0`, "GET /data/packages?q=numpy+c.txt", "")
	s.expect(200, `"next":"data/constants@1"`, "GET /data/packages?limit=1", "")
}

func TestADescriptionHasWhatThePageShows(t *testing.T) {
	s := withFit(t)
	s.expect(200, `"doi_link":"https://doi.org/10.1234/abcd"`, "GET "+fit, "")
	s.expect(200, `"home":"rootfs%2Fhome%2Fada"`, "GET "+fit, "")
	s.expect(200, `"home":"rootfs"`, "GET /data/packages/data/constants", "")
	s.expect(206, "42\n", "GET "+fit+"/stream", "", "Range", "bytes=-3")
	s.expect(200, `"family":"csv"`, "GET "+fit+"/formats", "")
}

func TestDamageIsNeverServedAndShowsInTheCopies(t *testing.T) {
	s := withFit(t)
	repotest.Must(t, os.Remove(s.here.URL+"/"+layout.ObjectPath(layout.Sum([]byte("print(42)")))))
	s.expect(500, "fit.py", "GET "+fit+"/content?path=rootfs/home/ada/fit.py", "")
	s.expect(500, "fit.py", "GET "+fit+"/export?format=bagit", "")
	s.expect(200, `"unreadable":1`, "GET "+fit+"/formats", "")
	s.expect(202, "", "POST /control/scrub?all=true", "")
	for s.service.Jobs().Scrub.Running {
		time.Sleep(5 * time.Millisecond)
	}
	s.expect(200, `{"site":"here","state":"missing"`, "GET "+fit+"/copies", "")
	s.expect(200, `{"site":"here","state":"ok"`, "GET /data/packages/data/constants/copies", "")
}

func TestADownloadedBagCanBeDepositedElsewhere(t *testing.T) {
	s, other := withFit(t), serve(t, repotest.New(t))
	v, err := s.service.Archive.Find("fit")
	repotest.Must(t, err)
	bag := s.as(apitoken.Read).expect(200, "bagit.txt", "GET "+fit+"/export?format=bagit", "")
	other.expect(201, v.ID.String(), "POST /data/packages", bag)
	other.expect(200, `"fields":{"doi":"10.1234/abcd","owner":"ada","title":"Müller’s fit"}`, "GET /meta/experiment/fit", "")
}

func FuzzABodyGivesTheFieldsThatJSONHas(f *testing.F) {
	f.Add([]byte(`{"Title": "a\u00e9", "b": ""}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		fields, err := decodeFields(body)
		var want map[string]string
		if err != nil || json.Unmarshal(body, &want) != nil {
			return
		}
		for key, value := range want {
			if fields[meta.Key(key)] != value && !strings.Contains(value, "\ufeff") {
				t.Errorf("%q gives %q", body, fields)
			}
		}
	})
}
