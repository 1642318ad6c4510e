package remote_test

import (
	"strings"
	"testing"
	"unicode"

	"example.org/reprise/internal/storage/remote"
)

func TestABadURLIsRefusedWithItsCause(t *testing.T) {
	for url, want := range map[string]string{
		"ftp://example.org/f":       "unknown scheme",
		"file://data/f":             "three slashes",
		"s3://bucket:9000/f":        "AWS_ENDPOINT_URL",
		"s3://bucket/f?x":           "%3F",
		"sftp://-oProxyCommand/f":   "bad host name",
		"sftp://-x@example.org/f":   "bad user name",
		"https://token@example.org": "no user name",
		"http://example.org:70000":  "out of range",
		"root://example.org//%00":   "NUL",
	} {
		if err := remote.Check(url); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", url, err, want)
		}
	}
}

func FuzzAURLThatPassesNamesAPlainHost(f *testing.F) {
	for _, seed := range []string{"/data", "file:///d", "https://example.org/f?x", "s3://bucket/k", "sftp://me@[::1]:22/~/f", "root://h//f"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, url string) {
		host := remote.Host(url)
		if remote.Check(url) == nil && (host == "" || host[0] == '-' || strings.ContainsFunc(host, func(r rune) bool { return !unicode.IsPrint(r) })) {
			t.Errorf("%q leads to %q", url, host)
		}
	})
}
