package remotetest

import (
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"

	"example.org/reprise/internal/host/testenv"
)

// The credentials of the S3 server. Parsers of settings like to take the # for a comment.
const (
	S3Key    = "testkey"
	S3Secret = "test#pass;word"
)

// S3 is versitygw, with one bucket.
func S3(t testing.TB) *Server {
	s, _ := startS3(t, "us-east-1")
	return s
}

// ProxiedS3 is S3 in the given region, behind a proxy.
func ProxiedS3(t testing.TB, region string) (*Server, *Proxy) {
	s, endpoint := startS3(t, region)
	p := NewProxy(t, endpoint)
	s.Env = append(s.Env, "AWS_ENDPOINT_URL="+p.URL)
	return s, p
}

func startS3(t testing.TB, region string) (s *Server, endpoint string) {
	program := testenv.Program(t, "versitygw")
	dir, address := openDir(t), "127.0.0.1:"+freePort(t)
	must(t, os.Mkdir(dir+"/bucket", 0o755))
	stop := start(t, exec.Command(program, "--port", address, "--access", S3Key, "--secret", S3Secret, "--region", region, "--quiet", "posix", dir), address)
	endpoint = "http://" + address
	env := append(NoAWS(t), "AWS_ENDPOINT_URL="+endpoint, "AWS_ACCESS_KEY_ID="+S3Key, "AWS_SECRET_ACCESS_KEY="+S3Secret)
	return &Server{URL: "s3://bucket", Dir: dir + "/bucket", Writable: true, Stop: stop, Env: env}, endpoint
}

// NoAWS returns variables that hide the user's AWS settings, and point the metadata
// service and STS at a mock which fails the test if it is asked.
func NoAWS(t testing.TB) []string {
	mock := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		t.Errorf("AWS was asked unbidden: %s %s", r.Method, r.URL)
		w.WriteHeader(http.StatusForbidden)
	}))
	t.Cleanup(mock.Close)
	var env []string
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			env = append(env, name+"=")
		}
	}
	return append(env, "AWS_CONFIG_FILE="+os.DevNull, "AWS_SHARED_CREDENTIALS_FILE="+os.DevNull,
		"AWS_EC2_METADATA_SERVICE_ENDPOINT="+mock.URL, "AWS_ENDPOINT_URL_STS="+mock.URL)
}
