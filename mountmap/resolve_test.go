package mountmap

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"testing"
)

func host(at, dir string) Rule { return Rule{Path: at, Kind: Host, Host: dir} }
func deny(at string) Rule      { return Rule{Path: at, Kind: Deny} }
func hide(at string) Rule      { return Rule{Path: at, Kind: Hide} }

func build(t testing.TB, rules ...Rule) *Map {
	t.Helper()
	m, err := New(rules...)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func parse(t testing.TB, text string) *Map {
	t.Helper()
	m, err := Parse("map", []byte(text), "/base")
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return m
}

// outcome says what a program finds at p: a host path, a kind, or "none".
func outcome(m *Map, p string) string {
	match, ok := m.Resolve(p)
	switch {
	case !ok:
		return "none"
	case match.Rule.Kind == Host:
		return path.Join(match.Rule.Host, match.Rest)
	}
	return match.Rule.Kind.String()
}

// expect takes pairs written as "PATH OUTCOME".
func expect(t *testing.T, m *Map, pairs ...string) {
	t.Helper()
	for _, pair := range pairs {
		p, want, _ := strings.Cut(pair, " ")
		if got := outcome(m, p); got != want {
			t.Errorf("%s gives %s, want %s", p, got, want)
		}
	}
}

func expectChildren(t *testing.T, m *Map, dir string, want ...string) {
	t.Helper()
	if got := m.Children(dir); !slices.Equal(got, want) {
		t.Errorf("children of %s are %q, want %q", dir, got, want)
	}
}

func TestLongestPathWinsAtAComponentBoundary(t *testing.T) {
	m := build(t, host("/data/x", "/X"), host("/", "/R"), host("/data", "/D"))
	expect(t, m, "/ /R", "/data /D", "/database /R/database", "/data/x/y/z /X/y/z", "/data/xy /D/xy")
}

func TestPatternsRankByWhatTheyMatch(t *testing.T) {
	m := build(t, host("/", "/R"), host("/home/me", "/M"), host("/home/ci/.ssh", "/K"),
		deny("/home/*/.ssh"), hide("/home/old/.*"), deny("/**/*.key"), host("/a.key/b", "/B"))
	expect(t, m, "/home/me/.ssh/id deny", "/home/a/b/.ssh /R/home/a/b/.ssh", "/home/ci/.ssh/id /K/id",
		"/home/old/.ssh hide", "/x.key deny", "/home/me/a/x.key deny", "/a.key/b/c /B/c", "/a.key/b/c.key deny")
}

func TestGlobSyntax(t *testing.T) {
	for _, c := range []struct{ glob, match, miss string }{
		{"/a?c", "/aéc", "/a/c"},
		{"/*", "/.hidden", "/"},
		{"/tty[0-9]", "/tty4", "/ttyS"},
		{"/tty[!0-9]", "/ttyS", "/tty4"},
		{"/[[:upper:]-]x", "/-x", "/ax"},
		{`/[]\d]`, "/d", "/1"},
		{`/a\*/*`, "/a*/b", "/ab/b"},
		{"/a/**/b", "/a/b", "/a/xb"},
		{"/a**z", "/a/b/z", "/a/b/zz.y"},
		{"/a.+(*", "/a.+(\n\xff", "/ab("},
	} {
		m := build(t, deny(c.glob))
		if outcome(m, c.match) != "deny" || outcome(m, c.miss) != "none" {
			t.Errorf("%s should match %q and not %q", c.glob, c.match, c.miss)
		}
	}
}

func TestOnlyDenyAndHidePathsArePatterns(t *testing.T) {
	expect(t, build(t, host("/run[1]*", "/h/*")), "/run[1]*/x /h/*/x", "/run1 none")
}

func TestADeniedDirectoryOpensOnlyTheWayToALongerRule(t *testing.T) {
	m := build(t, host("/", "/R"), deny("/home"), host("/home/me/data", "/D"), hide("/opt/secret"))
	expect(t, m, "/home none", "/home/me none", "/home/me/data/x /D/x", "/home/other deny", "/home/me/mail deny")
	expectChildren(t, m, "/", "home")
	expectChildren(t, m, "/home", "me")
	expectChildren(t, m, "/opt")
}

func TestLongerRuleWinsAcrossLayersAndTheUpperOnATie(t *testing.T) {
	m := build(t, host("/a", "/U"), host("/t", "/U")).Over(parse(t, "/a/dead /L\n/a /L\n/a/b /B\n/t /L"))
	expect(t, m, "/a/x /U/x", "/a/b/x /B/x", "/t /U", "/a/dead /U/dead")
	expectChildren(t, m, "/a", "b")
}

func TestADenyIsNotUndoneByAccident(t *testing.T) {
	t.Run("by a longer rule underneath", func(t *testing.T) {
		m := build(t, deny("/a")).Over(build(t, host("/a/b", "/L")))
		expect(t, m, "/a deny", "/a/b deny")
		expectChildren(t, m, "/")
	})
	t.Run("by a wider rule on top", func(t *testing.T) {
		expect(t, build(t, host("/a", "/U")).Over(build(t, deny("/a/b"))), "/a/b deny", "/a/c /U/c")
	})
	t.Run("by a pattern on top", func(t *testing.T) {
		expect(t, parse(t, "/a/* LOCAL").Over(build(t, deny("/a/b"))), "/a/b deny", "/a/c /a/c")
	})
	t.Run("by an exception to another layer", func(t *testing.T) {
		m := build(t, host("/a/b", "/U")).Over(build(t, deny("/a"))).Over(build(t, host("/a/b/c", "/L"), deny("/a/b/d")))
		expect(t, m, "/a/b/c /U/c", "/a/b/d deny")
	})
	t.Run("but yields to a rule that names it", func(t *testing.T) {
		m := build(t, host("/a/b", "/U"), host("/c/d", "/V")).Over(build(t, deny("/a/*"), deny("/c")))
		expect(t, m, "/a/b/x /U/x", "/a/z deny", "/c/d /V", "/c/z deny")
	})
}

func TestBelowIsFalseWhereNoRuleCanStart(t *testing.T) {
	m := build(t, host("/opt/root", "/R"), deny("/home/u*/.ssh"), hide("/data/**/tmp"))
	for dir, want := range map[string]bool{
		"/": true, "/opt": true, "/opt/root": false, "/usr": false, "/home": true, "/home/u1": true,
		"/home/x": false, "/home/u1/.ssh": false, "/home/u1/src": false, "/data/a/b/c": true,
	} {
		if m.Below(dir) != want {
			t.Errorf("Below(%s) is not %v", dir, want)
		}
	}
}

func TestNilMapIsEmpty(t *testing.T) {
	var m *Map
	var out strings.Builder
	if m.WriteTOML(&out) != nil || m.WriteMountlist(&out) != nil || out.Len() > 0 || m.Below("/") ||
		len(m.Rules())+len(m.Redirects())+len(m.Children("/")) > 0 {
		t.Error("the nil map is not empty")
	}
	expect(t, m.Alias(nil).Over(nil), "/ none")
	expect(t, m.Over(build(t, deny("/a"))).Over(m), "/a deny")
}

func TestCallersCannotChangeAMap(t *testing.T) {
	urls := []string{"http://example.org/a"}
	m := build(t, Rule{Path: "/a", Kind: URL, URLs: urls})
	urls[0], m.Rules()[0].URLs[0], m.Children("/")[0] = "x", "x", "x"
	if match, _ := m.Resolve("/a"); match.Rule.URLs[0] != "http://example.org/a" {
		t.Errorf("the URL became %s", match.Rule.URLs[0])
	}
	expectChildren(t, m, "/", "a")
}

func TestNewRefusesIncompleteRules(t *testing.T) {
	for want, rules := range map[string][]Rule{
		`host path "x" is not absolute`: {host("/a", "x")},
		"the package name is empty":     {{Path: "/a"}},
		`the rule for "/a" has no URL`:  {{Path: "/a", Kind: URL}},
		"unknown kind 9":                {{Path: "/a", Kind: 9}},
		"two rules for":                 {host("/a*/", "/x"), deny(`/a\*`)},
		"more than 50000 rules":         make([]Rule, maxRules+1),
		"more than 1000 patterns":       slices.Repeat([]Rule{deny("/*")}, maxPatterns+1),
	} {
		if _, err := New(rules...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func BenchmarkResolve(b *testing.B) {
	rules := []Rule{host("/", "/R"), deny("/home/*/.ssh"), deny("/**/*.key")}
	for i := range 10_000 {
		rules = append(rules, host(fmt.Sprintf("/data/run%d", i), "/D"))
	}
	m := build(b, rules...)
	b.ReportAllocs()
	for b.Loop() {
		m.Resolve("/data/run5000/events/2012/a.root")
	}
}
