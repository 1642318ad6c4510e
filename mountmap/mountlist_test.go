package mountmap

import "testing"

func TestMountlistLinesBecomeRules(t *testing.T) {
	at := func(line int) Position { return Position{"map", line} }
	expectRules(t, parse(t, sample(t, "mountlist")),
		Rule{Path: "/", Kind: Host, Host: "/srv/package", Pos: at(2)},
		Rule{Path: "/dev", Kind: Host, Host: "/dev", Writable: true, Pos: at(3)},
		Rule{Path: "/usr", Kind: Host, Host: "/usr", Pos: at(4)},
		Rule{Path: "/data/données", Kind: Host, Host: "/base/mine", Writable: true, Pos: at(5)},
		Rule{Path: "/data/run1.root", Kind: URL, URLs: []string{"http://data.example.org:8080/run1.root"}, Size: -1, Pos: at(6)},
		Rule{Path: "/data/run2.root", Kind: URL, URLs: []string{"http://data.example.org/run2.root"}, Size: -1, Pos: at(7)},
		Rule{Path: "/scratch/**.root", Kind: Host, Host: "/scratch", Pos: at(8), glob: true, local: true},
		Rule{Path: "/home/*/**/.ssh", Kind: Deny, Pos: at(9)},
		Rule{Path: "/etc/site", Kind: Hide, Pos: at(10)})
}

func TestLastMatchingLineWins(t *testing.T) {
	m := parse(t, "/a/b /B\n/a/c DENY\n/a /A # all of it\n/d DENY\n/d /D\n/a/e /E")
	expect(t, m, "/a/b /A/b", "/a/c /A/c", "/d /D", "/a/e /E", "/ab none")
	expectChildren(t, m, "/a", "e")
	if n := len(m.Rules()); n != 3 {
		t.Errorf("%d rules are left, want the 3 in force", n)
	}
}

func TestAMountlistStarCrossesSlashes(t *testing.T) {
	expect(t, parse(t, "*.key DENY\n/home/*/.ssh ENOENT"),
		"/a/b/c.key deny", "/home/a/b/.ssh/id hide", "/home/.ssh none")
}

func TestMountlistBracketsAlsoMatchThemselves(t *testing.T) {
	expect(t, parse(t, "/s[12] DENY\n/d[1] /D\n/open[ DENY\n/{a,b} ENOENT"),
		"/s1 deny", "/s[12] deny", "/d[1] /D", "/d1 none", "/open[ deny", "/{a,b} hide")
}

func TestEachMatchOfAPatternHasItsOwnSource(t *testing.T) {
	m := parse(t, "/ DENY\n/dev/tty[0-9] LOCAL\n/etc/*.conf /dev/null")
	expect(t, m, "/dev/tty1 /dev/tty1", "/dev/tty2/x /dev/tty2/x", "/dev/mem deny", "/dev none", "/etc/a/b.conf /dev/null")
	expectChildren(t, m, "/", "dev", "etc")
	first, _ := m.Resolve("/dev/tty1")
	if again, _ := m.Resolve("/dev/tty1/x"); again.Rule != first.Rule {
		t.Error("one match gave two rules")
	}
}

func TestMountlistMistakesNameTheirLineAndFix(t *testing.T) {
	for _, c := range []struct{ line, problem, fix string }{
		{"/a", `"/a" has no target`, "PREFIX TARGET"},
		{"/a=/b", `"/a=/b" has no target`, "PREFIX TARGET"},
		{"a /b", `path "a" is not absolute`, `"/a"`},
		{"/a deny", `target "deny" is not a keyword`, `did you mean "DENY"?`},
		{"/a /b ro", `mode "ro"`, `"rx"`},
		{"/a /b w", `mode "w" forbids reading`, "DENY"},
		{"/a /my own files", "the line has 4 fields", "TOML"},
		{`/a "/my files"`, "a mountlist has no quoting", "TOML"},
		{"/a resolver:/bin/find", "Parrot's resolver: targets are not supported", ""},
		{"/a lcache:/b|/c", "Parrot's lcache: targets are not supported", ""},
		{"/a chirp://example.org/a", `unsupported URL scheme "chirp"`, "http"},
		{"/a /http/", "the URL names no host", ""},
	} {
		_, err := Parse("map", []byte("/ok /ok\n"+c.line), "/")
		expectRefusal(t, err, "map:2: "+c.problem, c.fix)
	}
}
