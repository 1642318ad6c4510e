package sftp

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pkg/sftp"

	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/storage/remote/backend"
)

// findSSH returns the folder where the user's ssh looks for its files. It fails
// if there is no OpenSSH, or one that cannot run, as for a user without an account.
func findSSH(ctx context.Context) (dir string, ok bool) {
	out, err := exec.CommandContext(ctx, "ssh", "-F", os.DevNull, "-G", "localhost").Output()
	for line := range strings.Lines(string(out)) {
		if files, found := strings.CutPrefix(line, "userknownhostsfile "); found {
			dir, _, _ = strings.Cut(files, "/known_hosts")
		}
	}
	return dir, err == nil
}

// dialOpenSSH runs the user's own ssh, which knows their jump hosts, certificates and open connections.
func dialOpenSSH(ctx context.Context, u *url.URL, sshDir string, stall time.Duration) (*session, error) {
	args := sshArguments(u, stall)
	if own := filepath.Join(xdg.Home(), ".ssh"); filepath.IsAbs(sshDir) && sshDir != own {
		config, err := configForHome(xdg.Home())
		if err != nil {
			return nil, err
		}
		defer os.Remove(config) //nolint:errcheck // it is in the temporary folder
		args = append([]string{"-F", config}, args...)
	}
	p, err := startSSH(args)
	if err != nil {
		return nil, err
	}
	s := &session{conn: watchConn(ctx, p, stall)}
	defer s.conn.busy()()
	s.client, err = sftp.NewClientPipe(s.conn, s.conn, sftp.UseConcurrentWrites(true))
	if err != nil {
		defer s.conn.dog.Close()
		if s.lost() != nil {
			return nil, s.lost()
		}
		_ = p.Close()
		return nil, loginFailure(p.said(), err)
	}
	go s.watch()
	return s, nil
}

func sshArguments(u *url.URL, stall time.Duration) []string {
	args := []string{
		// Nobody may be there to answer a question, and a mount must not wait for that.
		"-oBatchMode=yes", fmt.Sprint("-oConnectTimeout=", max(1, int(stall.Seconds()/3))),
		// What the user's settings do for a login is not for a transfer, whose host a package may have named.
		"-T", "-a", "-x", "-oClearAllForwardings=yes", "-oPermitLocalCommand=no", "-oRemoteCommand=none", "-oControlMaster=no",
	}
	if u.Port() != "" {
		args = append(args, "-p", u.Port())
	}
	if u.User != nil {
		args = append(args, "-l", u.User.Username())
	}
	return append(args, "-s", "--", u.Hostname(), "sftp")
}

// configForHome writes settings that make ssh use the files under home. By itself
// it goes by the account's home, whatever $HOME says.
func configForHome(home string) (path string, err error) {
	own, err := os.ReadFile(filepath.Join(home, ".ssh", "config"))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("ssh settings: %w", err)
	}
	var text strings.Builder
	atHome := strings.NewReplacer("~/", home+"/", "%d", home)
	for line := range strings.Lines(string(own)) {
		text.WriteString(absoluteInclude(atHome.Replace(line), home))
	}
	fmt.Fprintf(&text, "\nMatch all\nUserKnownHostsFile \"%s/.ssh/known_hosts\" \"%[1]s/.ssh/known_hosts2\"\n", home)
	for _, name := range defaultKeys {
		fmt.Fprintf(&text, "IdentityFile \"%s/.ssh/%s\"\n", home, name)
	}
	text.WriteString("Include /etc/ssh/ssh_config\n")
	f, err := os.CreateTemp("", "reprise-ssh-")
	if err != nil {
		return "", err
	}
	_, err = f.WriteString(text.String())
	if err := errors.Join(err, f.Close()); err != nil {
		return "", errors.Join(err, os.Remove(f.Name()))
	}
	return f.Name(), nil
}

// loginFailure sorts what ssh has said. Its exit status is the same for every failure.
func loginFailure(said string, cause error) error {
	saidAny := func(phrases ...string) bool {
		return slices.ContainsFunc(phrases, func(phrase string) bool { return strings.Contains(said, phrase) })
	}
	switch {
	case said == "":
		return backend.Unreachable(fmt.Errorf("ssh: %w", cause))
	case saidAny("Host key verification failed"):
		return backend.Refused(said + " Connect once with ssh, to check the host's key")
	case saidAny("Permission denied (", "authentication failures", "Unable to negotiate"):
		return backend.Refused(said)
	case saidAny("bad configuration option", "Bad owner or permissions", "subsystem request failed"):
		return errors.New(said)
	case saidAny("timed out"):
		return backend.Unreachable(timeout(said))
	default:
		return backend.Unreachable(errors.New(said))
	}
}

type timeout string

func (t timeout) Error() string { return string(t) }
func (timeout) Timeout() bool   { return true }
