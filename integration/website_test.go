package integration

import (
	"compress/gzip"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/cgi"
	"net/http/httptest"
	"sync/atomic"
	"time"

	"github.com/nlnwa/gowarc/v3"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

// certify returns a certificate for loopback, and writes it to a file as its own authority.
func certify(w *rig.World, path string) tls.Certificate {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	w.Must(err)
	c := &x509.Certificate{Subject: pkix.Name{CommonName: "test"}, IPAddresses: []net.IP{{127, 0, 0, 1}}, IsCA: true, BasicConstraintsValid: true,
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, c, c, key.Public(), key)
	w.Must(err)
	w.Write(path, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})))
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}
}

// startSites serves one site at $HTTP and $HTTPS, and has the user trust it.
func startSites(w *rig.World) (stop func()) {
	w.Run(`mkdir site; cd site; head -c 5M /dev/urandom > big; seq 99 > text; git init -q r; seq 500 > r/f; git -C r add f
		git -C r -c user.name=A -c user.email=a@example.org commit -qm first; git clone -q --bare r repo.git; rm -rf r`)
	site := newSite(w)
	plain, secure := httptest.NewServer(site), httptest.NewUnstartedServer(site)
	secure.TLS, secure.Config.ErrorLog = &tls.Config{Certificates: []tls.Certificate{certify(w, "ca.pem")}}, log.New(io.Discard, "", 0)
	secure.StartTLS()
	w.Env = append(w.Env, "HTTP="+plain.URL, "HTTPS="+secure.URL, "SSL_CERT_FILE="+w.Work+"/ca.pem")
	stop = func() {
		plain.Close()
		secure.Close()
	}
	w.Cleanup(stop)
	return stop
}

func newSite(world *rig.World) http.Handler {
	dir, mux := world.Work+"/site", http.NewServeMux()
	var visits atomic.Int64
	mux.Handle("/files/", http.StripPrefix("/files", http.FileServer(http.Dir(dir))))
	mux.Handle("/moved", http.RedirectHandler("/files/text", http.StatusFound))
	mux.Handle("/signed", http.RedirectHandler("/files/text?X-Amz-Signature=SECRETsignature4455", http.StatusFound))
	mux.Handle("/git/", &cgi.Handler{Path: testenv.Program(world, "git"), Args: []string{"http-backend"}, Root: "/git",
		Env: []string{"GIT_PROJECT_ROOT=" + dir, "GIT_HTTP_EXPORT_ALL=1", "GIT_CONFIG_GLOBAL=" + world.Work + "/gitconfig"}})
	world.Write("gitconfig", "[safe]\ndirectory = *\n")
	mux.HandleFunc("/count", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "visit", visits.Add(1)) })
	mux.HandleFunc("POST /echo", func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		fmt.Fprintf(w, "echo %s\n", body)
	})
	mux.HandleFunc("POST /upload", func(w http.ResponseWriter, r *http.Request) {
		n, _ := io.Copy(io.Discard, r.Body)
		fmt.Fprintln(w, n>>20, "MiB")
	})
	mux.HandleFunc("/gzip", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		z := gzip.NewWriter(w)
		fmt.Fprintln(z, "packed")
		_ = z.Close()
	})
	mux.HandleFunc("POST /login", func(w http.ResponseWriter, _ *http.Request) {
		http.SetCookie(w, &http.Cookie{Name: "session", Value: "SECRETcookie5566"})
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprint(w, `{"access_token": "SECRETtoken7788"}`)
	})
	mux.HandleFunc("/private", func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization")+r.Header.Get("Cookie") == "" {
			w.Header().Set("WWW-Authenticate", `Basic realm="site"`)
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		fmt.Fprintln(w, "private")
	})
	return mux
}

// checkWARC has another implementation read a file strictly, digests and all.
func checkWARC(w *rig.World, name string) {
	r, err := gowarc.NewWarcFileReader(w.Work+"/"+name, 0, gowarc.WithStrictValidation())
	w.Must(err)
	defer func() { w.Must(r.Close()) }()
	kinds := map[gowarc.RecordType]int{}
	for {
		record, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		w.Must(errors.Join(append(record.Validation, err)...))
		kinds[record.WarcRecord.Type()]++
		w.Must(record.Close())
	}
	if kinds[gowarc.Warcinfo] != 1 || kinds[gowarc.Response] < 30 || kinds[gowarc.Request] != kinds[gowarc.Response] {
		w.Errorf("%s has %v", name, kinds)
	}
}
