package backend

import (
	"fmt"
	"io/fs"
	"net/url"
	"strings"
)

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
	return Below(base, relPath) + tail
}

// Below joins two paths without cleaning them, which would change the meaning
// of ".." after a symlink and of an S3 key.
func Below(dir, name string) string {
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

// CheckName refuses a name that could lead out of a store.
func CheckName(name string) error {
	if name == "" {
		return nil
	}
	for part := range strings.SplitSeq(name, "/") {
		if part == "" || part == "." || part == ".." || strings.Contains(part, "\x00") {
			return fmt.Errorf("%w: %q is not a plain relative path", fs.ErrInvalid, name)
		}
	}
	return nil
}

// AsPrefix returns what the paths below dir begin with.
func AsPrefix(dir string) string {
	if dir == "" || strings.HasSuffix(dir, "/") {
		return dir
	}
	return dir + "/"
}
