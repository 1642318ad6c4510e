package remote

import (
	"errors"
	"fmt"
	"net/url"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"

	"github.com/minio/minio-go/v7/pkg/s3utils"
)

type kind int

const (
	kindLocal kind = iota
	kindHTTP
	kindS3
	kindSFTP
	kindXRootD
)

// location is a parsed URL.
type location struct {
	kind kind
	url  *url.URL // nil for a plain path
	path string   // decoded, as the back end wants it; empty for HTTP, where url holds it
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
	loc, err := parse(rawURL)
	switch {
	case err != nil:
		return "an invalid URL"
	case loc.kind == kindLocal:
		return "this machine"
	case loc.kind == kindS3:
		return "S3 bucket " + loc.url.Host
	default:
		return loc.url.Host
	}
}

// LocalPath returns the absolute path that a plain path or file:// URL names.
func LocalPath(rawURL string) (string, bool) {
	loc, err := parse(rawURL)
	if err != nil || loc.kind != kindLocal {
		return "", false
	}
	return loc.path, true
}

// Join appends relPath, a slash-separated path of any bytes, to base. A URL
// gets it percent-encoded, ahead of any query; a plain path gets it as it is.
func Join(base, relPath string) string {
	relPath = strings.TrimLeft(relPath, "/")
	if relPath == "" {
		return base
	}
	tail := ""
	if IsURL(base) {
		if i := strings.IndexAny(base, "?#"); i >= 0 {
			base, tail = base[:i], base[i:]
		}
		// Some web servers, S3 among them, read a bare + as a space.
		relPath = strings.NewReplacer("%2F", "/", "+", "%2B").Replace(url.PathEscape(relPath))
	}
	return below(base, relPath) + tail
}

// below joins two paths without cleaning them, which would change the meaning
// of ".." after a symlink and of an S3 key.
func below(dir, name string) string {
	if dir == "" || name == "" || strings.HasSuffix(dir, "/") {
		return dir + name
	}
	return dir + "/" + name
}

// IsURL reports whether rawURL starts with a scheme, as no plain path does.
func IsURL(rawURL string) bool {
	scheme, _, found := strings.Cut(rawURL, "://")
	return found && !strings.Contains(scheme, "/")
}

func parse(rawURL string) (location, error) {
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
	loc, err := parseURL(u)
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
		p = below(cwd, p)
	}
	return location{kind: kindLocal, path: p}, nil
}

func parseURL(u *url.URL) (location, error) {
	loc := location{url: u, path: u.Path}
	switch u.Scheme {
	case "file":
		loc.kind = kindLocal
	case "http", "https":
		loc.kind, loc.path = kindHTTP, ""
	case "s3":
		loc.kind, loc.path = kindS3, strings.TrimPrefix(u.Path, "/")
	case "sftp":
		loc.kind, loc.path = kindSFTP, sftpPath(u.Path)
	case "root", "roots", "xroot", "xroots":
		loc.kind, loc.path = kindXRootD, path.Clean("/"+u.Path)
	default:
		return loc, fmt.Errorf("unknown scheme %q: use a path, file, http, https, s3, sftp or root", u.Scheme)
	}
	if err := checkUser(loc); err != nil {
		return loc, err
	}
	if loc.kind != kindHTTP && (u.RawQuery != "" || u.ForceQuery || u.Fragment != "") {
		return loc, errors.New("only http(s) takes a query; in a name, write ? as %3F and # as %23")
	}
	if strings.Contains(loc.path, "\x00") {
		return loc, errors.New("the path holds a NUL byte")
	}
	return loc, checkHost(loc)
}

// sftpPath reads a leading /~ as the login directory, where the server
// resolves relative paths.
func sftpPath(p string) string {
	if p == "" || p == "/~" || strings.HasPrefix(p, "/~/") {
		return "." + strings.TrimPrefix(p, "/~")
	}
	return p
}

func checkUser(loc location) error {
	user := loc.url.User
	if user == nil {
		return nil
	}
	if _, has := user.Password(); has {
		return errors.New("it holds a password, and URLs are stored in archives that may be published")
	}
	if loc.kind != kindSFTP && loc.kind != kindXRootD {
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
	case loc.kind == kindLocal:
		if (u.Host != "" && u.Host != "localhost") || u.Path == "" {
			return errors.New("write file:///absolute/path, with three slashes")
		}
	case u.Hostname() == "":
		return errors.New("no host or bucket after //")
	case !isWord(u.Hostname(), "._-:"):
		return errors.New("bad host name")
	case loc.kind == kindS3 && u.Port() != "":
		return errors.New("write s3://BUCKET/KEY, and name the server in AWS_ENDPOINT_URL")
	case loc.kind == kindS3:
		return s3utils.CheckValidBucketName(u.Host)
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
