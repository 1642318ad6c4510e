package mountmap

import (
	"io"
	"reflect"
	"strings"
	"testing"
)

func written(write func(io.Writer) error) (string, error) {
	var out strings.Builder
	err := write(&out)
	return out.String(), err
}

func withoutPositions(m *Map) ([]Rule, []Redirect) {
	rules, redirects := m.Rules(), m.Redirects()
	for i := range rules {
		rules[i].Pos = Position{}
	}
	for i := range redirects {
		redirects[i].Pos = Position{}
	}
	return rules, redirects
}

func expectTOMLRoundTrip(t *testing.T, m *Map) {
	t.Helper()
	text, err := written(m.WriteTOML)
	if err != nil {
		t.Fatal(err)
	}
	rules, redirects := withoutPositions(m)
	gotRules, gotRedirects := withoutPositions(parse(t, text))
	if !reflect.DeepEqual(gotRules, rules) || !reflect.DeepEqual(gotRedirects, redirects) {
		t.Errorf("%+v %+v was written as\n%s", rules, redirects, text)
	}
}

func TestWrittenTOMLReadsBackTheSame(t *testing.T) {
	expectTOMLRoundTrip(t, parse(t, sample(t, "map.toml")))
	expectTOMLRoundTrip(t, build(t, host("/a \"b\"\r\n\u200B", `/c\*`), deny(`/d\[*`),
		Rule{Path: "/empty", Kind: URL, URLs: []string{"/srv/empty"}, SHA256: sum},
		Rule{Path: "/unsized", Kind: URL, URLs: []string{"s3://bucket/a"}, SHA256: sum, Size: -1}))
}

func TestWrittenMountlistPutsLongerPathsLater(t *testing.T) {
	m := build(t, Rule{Path: "/data/mine", Kind: Host, Host: "/mine", Writable: true}, deny("/home/*/.ssh"), hide("/etc"), host("/", "/pkg"),
		Rule{Path: "/data/a", Kind: URL, URLs: []string{"s3://bucket/a", "http://example.org/a"}, SHA256: sum})
	want := "/ /pkg rx\n/etc ENOENT\n/data/mine /mine rwx\n# sha256 " + sum + "\n/data/a http://example.org/a rx\n/home/*/.ssh DENY\n/home/*/.ssh/* DENY\n"
	if got, err := written(m.WriteMountlist); got != want || err != nil {
		t.Errorf("got %v\n%s", err, got)
	}
}

func TestWritersRefuseWhatTheFormatCannotSay(t *testing.T) {
	for want, write := range map[string]func(io.Writer) error{
		"the package rule":     build(t, host("/", "/R"), Rule{Path: "/a", Package: "p"}).WriteMountlist,
		"the catalog rule":     build(t, Rule{Path: "/a", Kind: Catalog}).WriteMountlist,
		"a redirect":           parse(t, sample(t, "map.toml")).WriteMountlist,
		"no quoting":           build(t, host("/a", "/my files")).WriteMountlist,
		"for a pattern":        build(t, host("/a*", "/b")).WriteMountlist,
		"for a URL":            build(t, host("/a", "/http/b")).WriteMountlist,
		"no http or https URL": build(t, Rule{Path: "/a", Kind: URL, URLs: []string{"s3://bucket/a"}}).WriteMountlist,
		`would cover "/a/b.k"`: build(t, deny("/**/*.k"), host("/a/b.k", "/b")).WriteMountlist,
		"has no hash":          parse(t, "/ /R\n/a /http/example.org/a").WriteTOML,
		"provides content":     parse(t, "/a/* LOCAL").WriteTOML,
		"overrides part":       parse(t, "/home/*/.ssh DENY\n/home/me /M").WriteTOML,
		"not UTF-8":            build(t, host("/\xff", "/b")).WriteTOML,
	} {
		if text, err := written(write); text != "" || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("wrote %q with %v, want an error with %q", text, err, want)
		}
	}
}
