package webcache

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"testing/iotest"

	"example.org/reprise/internal/repo"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// get makes a request of a transport, and describes what comes of it.
func get(transport http.RoundTripper, url, body string) string {
	req := httptest.NewRequest(http.MethodPost, url, strings.NewReader(body))
	req.RequestURI = ""
	resp, err := transport.RoundTrip(req)
	if err != nil {
		return "failed"
	}
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	return fmt.Sprint(string(text), " ", err)
}

// record stores what use asks of a server, and returns the package's player and the paths of its part.
func record(t *testing.T, handler http.HandlerFunc, use func(http.RoundTripper, string)) (p *Player, base string, paths []string) {
	server := httptest.NewServer(handler)
	defer server.Close()
	a, err := repo.Open(t.TempDir())
	must(t, err)
	w, err := a.NewWriter()
	must(t, err)
	defer w.Close()
	r := &Recorder{Writer: w, Upstream: &http.Transport{}, Own: func(string) bool { return false }, Warn: func(string, string) {}}
	use(r, server.URL)
	exchanges, err := r.Finish()
	must(t, err)
	part, err := Store(t.Context(), w, []*Capture{{Run: 1, Port: 2000, Dir: "/d", Exchanges: exchanges}})
	must(t, err)
	pkg := &repo.Package{Inputs: part.Tree, Parts: []repo.Part{part}}
	v, err := w.Commit(repo.Name{Collection: "a", Name: "b"}, pkg)
	must(t, err)
	must(t, a.Check(t.Context(), v.ID))
	captures, err := Load(t.Context(), a, pkg)
	must(t, err)
	p = &Player{Archive: a, Unrecorded: func(string) {}, Failed: func(err error) { t.Error(err) }}
	p.Load(captures[0].Exchanges, false)
	must(t, a.Walk(t.Context(), &part.Tree.Root, func(path string, e *repo.Entry) error {
		if e.Type == repo.TypeFile {
			paths = append(paths, strings.Replace(path, server.Listener.Addr().String(), "HOST", 1))
		}
		return nil
	}))
	return p, server.URL, paths
}

func TestRequestsThatDifferOnlyInSecretsKeepTheirOwnAnswers(t *testing.T) {
	n := 0
	p, base, _ := record(t, func(w http.ResponseWriter, _ *http.Request) { n++; fmt.Fprint(w, n) }, func(r http.RoundTripper, base string) {
		get(r, base+"/?password=one&a=1", "")
		get(r, base+"/?password=two&a=1", "")
		get(r, base+"/?page_token=aB3dE5fG7hJ9kL1mN", `{"password": "three", "q": "x"}`)
	})
	for _, c := range [][3]string{
		{"/?password=two&a=1", "", "2 <nil>"},
		{"/?password=&a=1", "", "1 <nil>"},
		{"/?password=one&a=2", "", "failed"},
		{"/?password=one&b=1&a=1", "", "failed"},
		{"/?page_token=aB3dE5fG7hJ9kL1mN", `{"password": "", "q": "x"}`, "3 <nil>"},
		{"/?page_token=aB3dE5fG7hJ9kL1mN", `{"password": "three", "q": "y"}`, "failed"},
		{"/?page_token=zZ3dE5fG7hJ9kL1mN", `{"password": "three", "q": "x"}`, "failed"},
	} {
		if got := get(p, base+c[0], c[1]); got != c[2] {
			t.Errorf("%q: %s", c, got)
		}
	}
}

func TestAnAnswerThatBrokeOffBreaksOffAgain(t *testing.T) {
	var want string
	p, base, _ := record(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "99")
		fmt.Fprint(w, "part")
	}, func(r http.RoundTripper, base string) { want = get(r, base+"/", "") })
	if got := get(p, base+"/", ""); got != want || want != "part unexpected EOF" {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEveryURLGetsAPlaceOfItsOwn(t *testing.T) {
	n := 0
	_, _, paths := record(t, func(w http.ResponseWriter, _ *http.Request) { n++; fmt.Fprint(w, n) }, func(r http.RoundTripper, base string) {
		for _, path := range []string{"/a", "/a/b", "/a/c", "/a", "/a", "/", "/../../x?u=/y", "/%00", "/" + strings.Repeat("n", 300)} {
			u, err := url.Parse(base + path)
			must(t, err)
			resp, err := r.RoundTrip(&http.Request{Method: http.MethodGet, URL: u, Header: http.Header{}})
			must(t, err)
			_, err = io.Copy(io.Discard, resp.Body)
			must(t, err)
			resp.Body.Close()
		}
	})
	const want = "[/requests.jsonl /HOST/a /HOST/a~2/b /HOST/a~2/c /HOST/a~3 /HOST/a~4 /HOST/index.html /HOST/x?u=%2Fy /@bodies/1.8.response /@bodies/1.9.response]"
	if got := fmt.Sprint(paths); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestAMultipartBodyIsTheSameUnderAnyBoundary(t *testing.T) {
	digest := func(boundary, content string) repo.Hash {
		text := "--" + boundary + "\r\n\r\n" + content + "\r\n--" + boundary + "--\r\n"
		r := httptest.NewRequest(http.MethodPost, "/", iotest.OneByteReader(strings.NewReader(text)))
		r.Header.Set("Content-Type", "multipart/form-data; boundary="+boundary)
		body := watchBody(r)
		_, err := io.Copy(io.Discard, body)
		must(t, err)
		return describe(r, body).Digest
	}
	if digest("abc", "x") != digest("longer", "x") || digest("abc", "x") == digest("abc", "y") {
		t.Error("the digest goes by the boundary, or not by the content")
	}
}

func FuzzIndex(f *testing.F) {
	const run = `{"run":1,"port":2000,"dir":"/d"}` + "\n"
	f.Add(run + `{"request":{"method":"GET","url":"http://a/b"},"response":{"status":200,"header":["A: b"]}}`)
	f.Add(run + `{"request":{"method":"GET","url":"http://a/b\r\nWARC-Type: x"}}`)
	f.Add(run + `{"request":{"method":"GET","url":"http://a/"},"response":{"status":200,"header":["A: b\r\nC: d"]}}`)
	f.Add(`{"request":{}}`)
	f.Fuzz(func(t *testing.T, index string) {
		captures, _ := parseIndex(strings.NewReader(index))
		for _, c := range captures {
			new(Player).Load(c.Exchanges, true)
			for _, x := range c.Exchanges {
				if text := fmt.Sprint(x.Request.String(), x.Request.Header, headerOrNone(x.Response)); strings.ContainsAny(text, "\r\n") {
					t.Errorf("%q is let in", text)
				}
			}
		}
	})
}

func headerOrNone(r *Response) Header {
	if r == nil {
		return nil
	}
	return r.Header
}
