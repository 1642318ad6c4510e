package remotetest

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"example.org/reprise/internal/host/testenv"
)

// Nginx serves a folder with nginx. The directives go into its server block, and
// may use the cache zone "pages" and the rate limit "slow", of five requests a second.
func Nginx(t testing.TB, directives string) *Server {
	const settings = `daemon off; master_process off; pid WORK/pid; error_log stderr;
		events {}
		http {
			access_log off;
			client_body_temp_path WORK; proxy_temp_path WORK; fastcgi_temp_path WORK; uwsgi_temp_path WORK; scgi_temp_path WORK;
			types { text/html html; }
			default_type application/octet-stream;
			proxy_cache_path WORK/cache keys_zone=pages:1m;
			limit_req_zone $server_port zone=slow:1m rate=5r/s;
			server { listen ADDRESS; root DIR; DIRECTIVES }
		}`
	program := testenv.Program(t, "nginx")
	dir, work, address := openDir(t), openDir(t), "127.0.0.1:"+freePort(t)
	text := strings.NewReplacer("WORK", work, "ADDRESS", address, "DIRECTIVES", directives, "DIR", dir).Replace(settings)
	must(t, os.WriteFile(work+"/nginx.conf", []byte(text), 0o600))
	stop := start(t, exec.Command(program, "-e", "stderr", "-c", work+"/nginx.conf"), address)
	return &Server{URL: "http://" + address, Dir: dir, Stop: stop}
}
