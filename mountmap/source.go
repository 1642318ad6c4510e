package mountmap

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// source checks one location of an external file: a URL or a host path.
func source(pos Position, s, dir string) (string, error) {
	if strings.IndexAny(s, "/.~") == 0 {
		return hostPath(pos, s, dir)
	}
	return checkURL(pos, s, "http", "https", "s3", "sftp", "root", "roots", "xroot", "xroots", "file")
}

// checkURL returns s with its scheme in lower case. Its errors do not repeat the
// URL, which may hold a password.
func checkURL(pos Position, s string, schemes ...string) (string, error) {
	scheme, rest, ok := strings.Cut(strings.TrimSpace(s), "://")
	if !ok || strings.Contains(scheme, "@") {
		return "", pos.fail("the URL has no scheme", `start it with one, such as "https://"`)
	}
	scheme = strings.ToLower(scheme)
	if !slices.Contains(schemes, scheme) {
		return "", pos.fail(fmt.Sprintf("unsupported URL scheme %q", scheme), suggest(scheme, schemes))
	}
	s = scheme + "://" + rest
	u, err := url.Parse(s)
	if err != nil && strings.Contains(s, "@") {
		return "", pos.fail("the URL is not valid", "write special characters as %XX, also in a password")
	}
	if err != nil {
		return "", pos.fail(fmt.Sprintf("the URL is not valid: %v", errors.Unwrap(err)), "write special characters as %XX")
	}
	if u.Host == "" && scheme != "file" {
		return "", pos.fail("the URL names no host", "write "+scheme+"://HOST/PATH")
	}
	return s, nil
}

func digest(pos Position, s string) (string, error) {
	s = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(s)), "sha256:")
	const fix = "use the 64 hexadecimal digits that `sha256sum FILE` prints"
	if len(s) != 2*sha256.Size {
		return "", pos.fail(fmt.Sprintf("sha256 has length %d", len([]rune(s))), fix)
	}
	if _, err := hex.DecodeString(s); err != nil {
		return "", pos.fail("sha256 is not hexadecimal", fix)
	}
	return s, nil
}
