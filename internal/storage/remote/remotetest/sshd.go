package remotetest

import (
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"

	"example.org/reprise/internal/host/testenv"
)

// SFTP is OpenSSH's sshd, with a home that holds a key and the server's.
func SFTP(t testing.TB) *Server { return SSHD(t, "").Server }

// SSHServer is a running sshd.
type SSHServer struct {
	*Server
	Port string
	Keys string // the client's ~/.ssh, which also holds the keys "host" and "ca"; the server trusts the second
}

// SSHD is SFTP with options for the server's subsystem.
func SSHD(t testing.TB, sftpOptions string) *SSHServer {
	keygen := testenv.Program(t, "ssh-keygen")
	dir, home, port := openDir(t), t.TempDir(), freePort(t)
	keys := filepath.Join(home, ".ssh")
	must(t, os.Mkdir(keys, 0o700))
	for _, name := range []string{"host", "ca", "id_ed25519"} {
		must(t, exec.Command(keygen, "-q", "-t", "ed25519", "-N", "", "-f", filepath.Join(keys, name)).Run())
	}
	hostKey, err := os.ReadFile(keys + "/host.pub")
	must(t, err)
	must(t, os.WriteFile(keys+"/known_hosts", fmt.Appendf(nil, "[127.0.0.1]:%s %s", port, hostKey), 0o600))
	must(t, os.WriteFile(keys+"/sshd_config", []byte(strings.Join([]string{"ListenAddress 127.0.0.1:" + port, "HostKey " + keys + "/host",
		"AuthorizedKeysFile " + keys + "/id_ed25519.pub", "TrustedUserCAKeys " + keys + "/ca.pub", "StrictModes no", "UsePAM no",
		"PasswordAuthentication no", "PidFile none", "Subsystem sftp internal-sftp " + sftpOptions, ""}, "\n")), 0o600))
	if os.Geteuid() == 0 {
		must(t, os.MkdirAll("/run/sshd", 0o755)) // its service would have made it
	}
	me, err := user.Current()
	must(t, err)
	stop := start(t, exec.Command(testenv.Program(t, "sshd"), "-D", "-e", "-f", keys+"/sshd_config"), "127.0.0.1:"+port)
	server := &Server{URL: "sftp://" + me.Username + "@127.0.0.1:" + port + dir, Dir: dir, Writable: true, Stop: stop,
		Env: []string{"HOME=" + home, "SSH_AUTH_SOCK="}}
	return &SSHServer{server, port, keys}
}
