package webproxy

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"strings"
	"testing"

	"example.org/reprise/internal/repo/repotest"
)

// running is a proxy, and a client that goes through it and trusts it. The proxy's handler answers for every host.
type running struct {
	*http.Client
	address string
	refused chan string
}

func start(t *testing.T, p *Proxy) running {
	var err error
	p.Authority, err = NewAuthority()
	repotest.Must(t, err)
	l, _, err := Listen()
	repotest.Must(t, err)
	r := running{address: l.Addr().String(), refused: make(chan string, 4)}
	p.Refused = func(address, why string) { r.refused <- address + ": " + why }
	p.Serve(l)
	t.Cleanup(p.Close)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(p.Authority.PEM())
	r.Client = &http.Client{Transport: &http.Transport{Proxy: http.ProxyURL(&url.URL{Scheme: "http", Host: r.address}), TLSClientConfig: &tls.Config{RootCAs: roots}}}
	return r
}

func (r running) get(address string) (string, error) {
	resp, err := r.Get(address)
	if err != nil {
		return "", err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	return resp.Status + " " + resp.Header.Get("Date") + string(body), err
}

var echo = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.URL) })

func TestTheHandlerGetsEachRequestWithItsNormalURL(t *testing.T) {
	r := start(t, &Proxy{Handler: echo})
	for typed, want := range map[string]string{
		"http://Data.Invalid:80":           "http://data.invalid/",
		"https://data.invalid/a%2Fb?y=1&x": "https://data.invalid/a%2Fb?y=1&x",
		"https://127.0.0.1:8443/#part":     "https://127.0.0.1:8443/",
	} {
		if got, err := r.get(typed); got != "200 OK "+want || err != nil {
			t.Errorf("%s gives %q: %v", typed, got, err)
		}
	}
}

func TestATunnelThatComesToNothingIsExplained(t *testing.T) {
	r := start(t, &Proxy{Handler: echo})
	conn, err := net.Dial("tcp", r.address)
	repotest.Must(t, err)
	defer conn.Close()
	fmt.Fprint(conn, "CONNECT git.invalid:22 HTTP/1.1\r\n\r\nSSH-2.0\r\n")
	if why := <-r.refused; why != "git.invalid:22: it is neither HTTP nor HTTPS" {
		t.Error(why)
	}
	r.Transport.(*http.Transport).TLSClientConfig.RootCAs = x509.NewCertPool()
	if _, err := r.get("https://data.invalid"); err == nil {
		t.Fatal("a client that trusts nobody has connected")
	}
	if why := <-r.refused; !strings.Contains(why, "SSL_CERT_FILE") {
		t.Error(why)
	}
}

func TestADirectTunnelIsLeftUnopened(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "the server itself") }))
	defer server.Close()
	r := start(t, &Proxy{Handler: echo, Direct: func(address string) bool { return address == server.Listener.Addr().String() }})
	r.Transport.(*http.Transport).TLSClientConfig.RootCAs.AddCert(server.Certificate())
	if got, err := r.get(server.URL); !strings.HasSuffix(got, "the server itself") {
		t.Errorf("got %q: %v", got, err)
	}
}

type refusing struct{}

func (refusing) RoundTrip(*http.Request) (*http.Response, error) {
	return nil, &Failure{http.StatusNotFound, "never recorded"}
}

func TestAFailureHasAStatusAndCannotPassForADownload(t *testing.T) {
	got, err := start(t, &Proxy{Handler: Relay(refusing{})}).get("https://data.invalid/f")
	if !strings.HasPrefix(got, "404 reprise: never recorded") || err == nil {
		t.Errorf("got %q: %v", got, err)
	}
}

func TestTheUsersProxyIsChosenAsCurlDoes(t *testing.T) {
	for _, name := range []string{"http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"} {
		t.Setenv(name, "")
	}
	t.Setenv("all_proxy", "http://proxy.invalid:3128")
	t.Setenv("no_proxy", "near.invalid, localhost:81")
	for address, proxied := range map[string]bool{"https://far.invalid": true, "http://a.near.invalid": false, "http://localhost:82": true, "http://localhost:81": false} {
		u, _ := url.Parse(address)
		if proxy, err := usersProxy()(u); (proxy != nil) != proxied || err != nil {
			t.Errorf("%s goes to %v: %v", address, proxy, err)
		}
	}
}

func TestTheFilesForClientsHoldNoSecretOfTheUsers(t *testing.T) {
	a, err := NewAuthority()
	repotest.Must(t, err)
	users, err := NewAuthority()
	repotest.Must(t, err)
	dir := repotest.Files{
		"own.pem": string(users.PEM()) + "-----BEGIN PRIVATE KEY-----\nc2VjcmV0\n-----END PRIVATE KEY-----\n",
		"own.rc":  "tries = 3\nhttp-password = secret\nheader = Token: secret\n# secret\n",
	}.Write(t)
	t.Setenv("SSL_CERT_FILE", dir+"/own.pem")
	t.Setenv("SYSTEM_WGETRC", dir+"/own.rc")
	repotest.Must(t, a.WriteFiles(dir, "/seen", true))
	if settings, _ := os.ReadFile(dir + "/" + WgetFile); string(settings) != "tries = 3\nca_certificate = /seen/"+BundleFile+"\n" {
		t.Errorf("wget gets %q", settings)
	}
	bundle, _ := os.ReadFile(dir + "/" + BundleFile)
	if text := string(bundle); !strings.HasPrefix(text, string(a.PEM())+string(users.PEM())) || strings.Contains(text, "PRIVATE") {
		t.Errorf("the authorities are %.2000s", text)
	}
}

func TestTheOwnerOfAConnectionIsThatOfItsLiveSocket(t *testing.T) {
	table := repotest.Files{"tcp": "  0: 0100007F:9C40 0100007F:1F90 06 0:0 03:0 0     0 0 0 3\n  1: 0100007F:9C40 0100007F:1F90 01 0:0 00:0 0  1234 0 777 1\n"}.Write(t) + "/tcp"
	if uid, found := ownerIn(table, "0100007F:9C40", "0100007F:1F90"); uid != "1234" || !found {
		t.Errorf("got %s, %v", uid, found)
	}
	if _, found := ownerIn(table, "0100007F:1F90", "0100007F:9C40"); found {
		t.Error("the two ends are mixed up")
	}
}

func FuzzANormalURLStaysAsItIs(f *testing.F) {
	f.Add("GET HTTP://u:p@Host.invalid:80/a%2fb?x#y HTTP/1.1\r\n\r\n")
	f.Fuzz(func(t *testing.T, request string) {
		r, err := http.ReadRequest(bufio.NewReader(strings.NewReader(request)))
		if err != nil || strings.Count(r.URL.Host, ":") > 1 {
			return
		}
		if once := Normal(r.URL); once.User != nil || Normal(once).String() != once.String() {
			t.Errorf("%s becomes %s", once, Normal(once))
		}
	})
}
