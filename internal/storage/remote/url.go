package remote

import (
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"example.org/reprise/internal/storage/remote/backend"
	"example.org/reprise/internal/storage/remote/local"
	"example.org/reprise/internal/storage/remote/web"
)

// location is a parsed URL.
type location struct {
	kind *backend.Kind
	url  *url.URL // nil for a plain path
	path string   // the server's own
}

func (loc location) open() (Store, error) {
	stall, err := backend.StallTimeout()
	if err != nil && loc.kind != &local.Kind {
		return nil, err
	}
	return loc.kind.Open(loc.url, stall)
}

// Check reports whether rawURL is a local path or a well-formed URL of a known
// scheme. It refuses passwords, because URLs are stored in archives that may
// be published. It touches neither disk nor network.
func Check(rawURL string) error {
	_, err := parse(rawURL)
	return err
}

// Host says whom following rawURL would contact, in words fit for a terminal.
func Host(rawURL string) string {
	loc, err := parseWith(rawURL, true)
	switch {
	case err != nil:
		return "an invalid URL"
	case loc.kind.Place != nil:
		return loc.kind.Place(loc.url)
	default:
		return loc.url.Host
	}
}

// LocalPath returns the absolute path that a plain path or file:// URL names.
func LocalPath(rawURL string) (string, bool) {
	loc, err := parse(rawURL)
	if err != nil || loc.kind != &local.Kind {
		return "", false
	}
	return loc.path, true
}

// Join appends relPath, a slash-separated path of any bytes, to a URL or a plain path.
func Join(base, relPath string) string { return backend.Join(base, relPath) }

// IsURL reports whether rawURL starts with a scheme, as no plain path does.
func IsURL(rawURL string) bool { return backend.IsURL(rawURL) }

// Redacted returns rawURL without any password, for a message.
func Redacted(rawURL string) string {
	if !IsURL(rawURL) || !strings.Contains(rawURL, "@") {
		return rawURL
	}
	u, err := url.Parse(rawURL)
	if err != nil {
		return "a malformed URL"
	}
	if _, has := u.User.Password(); !has && u.Scheme != "http" && u.Scheme != "https" {
		return rawURL
	}
	u.User = nil // on the web a name alone is often a token
	return u.String()
}

// parse refuses passwords.
func parse(rawURL string) (location, error) { return parseWith(rawURL, false) }

// parseWith takes the password of an http or https URL if passwords is set.
func parseWith(rawURL string, passwords bool) (location, error) {
	if !IsURL(rawURL) {
		return parsePath(rawURL)
	}
	u, err := url.Parse(rawURL)
	if err != nil {
		if strings.Contains(rawURL, "@") {
			return location{}, errors.New("malformed URL, not shown because it may hold a password")
		}
		return location{}, fmt.Errorf("URL %q: %w", rawURL, errors.Unwrap(err))
	}
	loc, err := parseURL(u, passwords)
	if err != nil {
		u.User = nil
		return location{}, fmt.Errorf("URL %q: %w", u, err)
	}
	return loc, nil
}

func parsePath(p string) (location, error) {
	if p == "" {
		return location{}, errors.New("empty URL")
	}
	if strings.Contains(p, "\x00") {
		return location{}, fmt.Errorf("path %q holds a NUL byte", p)
	}
	if !filepath.IsAbs(p) {
		cwd, err := filepath.Abs(".")
		if err != nil {
			return location{}, fmt.Errorf("path %q: %w", p, err)
		}
		p = backend.Below(cwd, p)
	}
	return location{kind: &local.Kind, path: p}, nil
}

func parseURL(u *url.URL, passwords bool) (location, error) {
	i := slices.IndexFunc(kinds, func(k *backend.Kind) bool { return slices.Contains(k.Schemes, u.Scheme) })
	if i < 0 {
		known := "a path"
		for _, k := range kinds {
			known += ", " + k.Schemes[0]
		}
		return location{}, fmt.Errorf("unknown scheme %q: use one of: %s", u.Scheme, known)
	}
	loc := location{kind: kinds[i], url: u}
	if err := checkUser(loc, passwords); err != nil {
		return loc, err
	}
	if !loc.kind.TakesQuery && (u.RawQuery != "" || u.ForceQuery || u.Fragment != "") {
		return loc, errors.New("only http(s) takes a query; in a name, write ? as %3F and # as %23")
	}
	err := checkHost(loc)
	if err == nil {
		loc.path, err = loc.kind.Path(u)
	}
	if strings.Contains(loc.path, "\x00") {
		return loc, errors.New("the path holds a NUL byte")
	}
	return loc, err
}

func checkUser(loc location, passwords bool) error {
	user := loc.url.User
	if user == nil || passwords && loc.kind == &web.Kind {
		return nil
	}
	if _, has := user.Password(); has {
		return errors.New("it holds a password, and URLs are stored in archives that may be published")
	}
	if !loc.kind.TakesUser {
		return fmt.Errorf("%s URLs take no user name or token", loc.url.Scheme)
	}
	if !isWord(user.Username(), "._-@") {
		return errors.New("bad user name")
	}
	return nil
}

func checkHost(loc location) error {
	u := loc.url
	switch {
	case loc.kind == &local.Kind:
	case u.Hostname() == "":
		return errors.New("no host or bucket after //")
	case !isWord(u.Hostname(), "._-:"):
		return errors.New("bad host name")
	case u.Port() != "":
		if _, err := strconv.ParseUint(u.Port(), 10, 16); err != nil {
			return fmt.Errorf("port %s is out of range", u.Port())
		}
	}
	return nil
}

// isWord reports whether s is ASCII letters, digits and extra, and cannot be
// taken for an option. Such text is safe in a terminal and as an argument.
func isWord(s, extra string) bool {
	return s != "" && s[0] != '-' && !strings.ContainsFunc(s, func(r rune) bool {
		return r > unicode.MaxASCII || (!unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(extra, r))
	})
}
