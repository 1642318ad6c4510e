package sftp

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"os"
	"os/user"
	"path/filepath"
	"strings"

	"github.com/kevinburke/ssh_config"

	"example.org/reprise/internal/host/xdg"
)

// sshTarget is a URL's host after ~/.ssh/config has had its say.
type sshTarget struct {
	address    string // host:port
	user       string
	identities []string // as configured; empty means the default keys
	knownHosts []string
	home       string
}

func resolveSSH(u *url.URL) (sshTarget, error) {
	home, login := xdg.Home(), os.Getenv("USER")
	if me, err := user.Current(); err == nil {
		login = me.Username
	}
	config, err := loadSSHConfig(home)
	if err != nil {
		return sshTarget{}, err
	}
	alias := u.Hostname()
	get := func(key string) string {
		value, _ := config.Get(alias, key) // fails only for node types the parser never makes
		return value
	}
	for _, key := range []string{"ProxyJump", "ProxyCommand"} {
		if v := get(key); v != "" && v != "none" {
			return sshTarget{}, fmt.Errorf("%w: ~/.ssh/config sets %s for %s, which needs the ssh program; install OpenSSH",
				errors.ErrUnsupported, key, alias)
		}
	}
	host := strings.ToLower(strings.ReplaceAll(cmp.Or(get("HostName"), alias), "%h", alias))
	port := cmp.Or(u.Port(), get("Port"), "22")
	t := sshTarget{address: net.JoinHostPort(host, port), user: cmp.Or(u.User.Username(), get("User"), login), home: home}

	tokens := strings.NewReplacer("%%", "%", "%d", home, "%h", host, "%n", alias, "%p", port, "%r", t.user, "%u", login)
	expand := func(paths []string) []string {
		for i, p := range paths {
			paths[i] = xdg.ExpandHome(tokens.Replace(p))
		}
		return paths
	}
	identities, _ := config.GetAll(alias, "IdentityFile")
	t.identities = expand(identities)
	known := cmp.Or(get("UserKnownHostsFile"), "~/.ssh/known_hosts ~/.ssh/known_hosts2")
	t.knownHosts = expand(append(strings.Fields(known), "/etc/ssh/ssh_known_hosts"))
	return t, nil
}

func loadSSHConfig(home string) (*ssh_config.Config, error) {
	path := filepath.Join(home, ".ssh", "config")
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("ssh settings: %w", err)
	}
	var adapted strings.Builder
	for line := range strings.Lines(string(text)) {
		adapted.WriteString(adaptSSHLine(line, home))
	}
	config, err := ssh_config.Decode(strings.NewReader(adapted.String()))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return config, nil
}

// adaptSSHLine works round two limits of the parser: it rejects a whole file
// for most Match lines, and it looks for included files without regard to $HOME.
func adaptSSHLine(line, home string) string {
	if words := strings.Fields(line); len(words) > 1 && strings.EqualFold(words[0], "Match") && !strings.EqualFold(words[1], "all") {
		return "Host !*\n"
	}
	return absoluteInclude(line, home)
}

// absoluteInclude makes an Include line name its files under home. It returns any other line as it is.
func absoluteInclude(line, home string) string {
	words := strings.Fields(line)
	if len(words) < 2 || !strings.EqualFold(words[0], "Include") || strings.Contains(line, `"`) {
		return line
	}
	for i := 1; i < len(words) && words[i][0] != '#'; i++ {
		words[i] = xdg.ExpandHome(words[i])
		if !filepath.IsAbs(words[i]) {
			words[i] = filepath.Join(home, ".ssh", words[i])
		}
	}
	return strings.Join(words, " ") + "\n"
}
