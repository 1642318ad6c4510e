package mountmap

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

const sum = "9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08"

func sample(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func expectRules(t *testing.T, m *Map, want ...Rule) {
	t.Helper()
	if got := m.Rules(); !reflect.DeepEqual(got, want) {
		t.Errorf("got\n%+v\nwant\n%+v", got, want)
	}
}

// expectRefusal checks the start of the message, and that the rest holds fix.
func expectRefusal(t *testing.T, err error, start, fix string) {
	t.Helper()
	e, ok := errors.AsType[*Error](err)
	if !ok || !strings.HasPrefix(e.Error(), start) || !strings.Contains(e.Fix, fix) {
		t.Errorf("got  %v\nwant %s … %s", err, start, fix)
	}
}

func TestLoadReadsEveryKindWithItsLine(t *testing.T) {
	m, err := Load("testdata/map.toml")
	if err != nil {
		t.Fatal(err)
	}
	mine, _ := filepath.Abs("testdata/mine")
	at := func(line int) Position { return Position{"testdata/map.toml", line} }
	expectRules(t, m,
		Rule{Path: "/", Kind: Package, Package: "experiment/higgs", Subpath: "/", Pos: at(2)},
		Rule{Path: "/opt/root", Kind: Package, Package: "software/root-6.30", Subpath: "/v6", Pos: at(6)},
		Rule{Path: "/data/run1.root", Kind: URL, URLs: []string{"https://data.example.org/run1.root", "s3://bucket/run1.root"}, SHA256: sum, Size: 20 << 30, Pos: at(11)},
		Rule{Path: "/data/données", Kind: Host, Host: mine, Writable: true, Pos: at(17)},
		Rule{Path: "/home/*/.ssh", Kind: Deny, Pos: at(22)},
		Rule{Path: "/etc/site", Kind: Hide, Pos: at(26)},
		Rule{Path: "/archive", Kind: Catalog, Pos: at(30)})
	want := []Redirect{{URL: "https://git.example.org/analysis.git/", Package: "git/analysis", Subpath: "/", Pos: at(34)}}
	if !reflect.DeepEqual(m.Redirects(), want) {
		t.Errorf("redirects are %+v", m.Redirects())
	}
	if _, err := Load("testdata/absent"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
}

func TestFilesAsPeopleSaveThemReadLikeCleanOnes(t *testing.T) {
	for _, name := range []string{"map.toml", "mountlist"} {
		clean := sample(t, name)
		utf16 := []byte{0xFF, 0xFE}
		for _, r := range strings.ReplaceAll(clean, "\n", "\r\n") {
			utf16 = append(utf16, byte(r), byte(r>>8))
		}
		for _, text := range []string{
			"\uFEFF" + clean, string(utf16), strings.TrimSpace(clean),
			strings.ReplaceAll(clean, "\n", "\r"), strings.ReplaceAll(clean, "\n", " \t\n  "),
			strings.NewReplacer(sum, strings.ToUpper(sum), "/etc/site", "//etc/./site/", "./mine", "mine/", "higgs", "higgs/", `"/v6"`, `'v6/'`).Replace(clean),
		} {
			expectRules(t, parse(t, text), parse(t, clean).Rules()...)
		}
	}
}

func TestTildeIsTheHomeDirectoryAndNeverAPattern(t *testing.T) {
	t.Setenv("HOME", "/home/a[1]")
	m := parse(t, "[[mount]]\npath='~/.ssh/'\ndeny=true\n[[mount]]\npath='~'\nhost='~/x/'\nhide=false")
	expect(t, m, "/home/a[1]/.ssh deny", "/home/a1/.ssh none", "/home/a[1]/y /home/a[1]/x/y")
	expect(t, parse(t, "~/.ssh DENY\n/x ~"), "/home/a[1]/.ssh deny", "/x /home/a[1]")
}

func TestInlineTablesAndASingleURLAreRead(t *testing.T) {
	m := parse(t, "mount = [\n {path='/{', deny=true},\n # {\n {path='/b', url='HTTP://example.org/b', sha256='"+sum+"'},\n]")
	expectRules(t, m,
		Rule{Path: "/{", Kind: Deny, Pos: Position{"map", 2}},
		Rule{Path: "/b", Kind: URL, URLs: []string{"http://example.org/b"}, SHA256: sum, Size: -1, Pos: Position{"map", 4}})
}

func TestTOMLMistakesNameTheirLineAndFix(t *testing.T) {
	// The rules around the mistake use the same keys, and text that looks like
	// headers, so that only a true position is right. "|" ends a line.
	const before = "[[mount]] # [[mount]] \"\npath = '''\n/[[mount]]'''\nhost = \"/a\\\"#\"\n"
	const after = "\n[[mount]]\npath = '/z'\nhost = '/z'\nwritable = true\n"
	for _, c := range []struct{ text, start, fix string }{
		{`[[mount]]|path="/a"|pakage="x"`, `7: unknown key "pakage"`, `did you mean "package"?`},
		{`[[mount]]|Path="/a"|PATH="/b"`, `7: "path" is given twice`, "keep one"},
		{`[[mount]]|source="/a"`, `6: unknown key "source"`, `"host"`},
		{`[[mount]]|readonly=true`, `6: unknown key "readonly"`, "writable = true"},
		{`[[mount]]|colour=1`, `6: unknown key "colour"`, "use one of path, package"},
		{`[[mounts]]`, `5: unknown table "mounts"`, `"mount"`},
		{`[mount]|path="/a"`, "5: not valid TOML", "[[mount]]"},
		{`[[mount]|path="/a"`, "5: not valid TOML", "[[mount]]"},
		{`[mount.options]`, `5: "mount" is not a list of tables`, "[[mount]]"},
		{`path="/a"`, "5: not valid TOML", "start each rule with [[mount]]"},
		{`[[mount]]|path=“/a”`, "6: not valid TOML", "curly quotes"},
		{`[[mount]]|path="/a”`, "6: not valid TOML", "curly quotes"},
		{"[[mount]]|path\u00A0= '/a'", "6: not valid TOML", "U+00A0"},
		{"[[mount]]|path='/a\u200B'", "6: the line holds the invisible character U+200B", "again"},
		{`[[mount]]|path=/a`, "6: not valid TOML", "double quotes"},
		{`[[mount]]|path="/a`, "6: not valid TOML", "missing quote"},
		{`[[mount]]|path: "/a"`, "6: not valid TOML", `key = "value"`},
		{`[[mount]]|path=|deny=true`, "6: not valid TOML", ""},
		{`[[mount]]|path="/a\["`, "6: not valid TOML", "single quotes"},
		{`[[mount]]|deny=True`, "6: not valid TOML", "lower case"},
		{`[[mount]]|size=20GB`, "6: not valid TOML", "bytes"},
		{`[[mount]]|path="/a"|host="/a"|writable="yes"`, `8: "writable" must be true or false`, "without quotes"},
		{`[[mount]]|path=["/a"]|deny=true`, `6: "path" must be a string`, "one value"},
		{`[[mount]]|path="/a"|host="/a"|deny=true`, `8: the rule has both "host" and "deny"`, "keep one"},
		{`[[mount]]|path="/a"|writable=true|package="p"`, `7: "writable" does not belong in a package rule`, "host rule"},
		{`[[mount]]|path="/a"|deny=false`, "5: the rule does not say", "deny = true"},
		{`[[mount]]|host="/a"`, "5: the rule has no path", "add path"},
		{`[[mount]]|path="a/b"|deny=true`, `6: path "a/b" is not absolute`, `"/a/b"`},
		{`[[mount]]|path="/a/../b"|deny=true`, `6: path "/a/../b" contains ".."`, `"/b"`},
		{`[[mount]]|path="/a"|package="p"|subpath="../b"`, `8: subpath`, `"/b"`},
		{`[[mount]]|path="/a[1"|deny=true`, `6: pattern "/a[1" has a "["`, `\[`},
		{`[[mount]]|path="/{a,b}"|deny=true`, `6: pattern "/{a,b}" has {a,b}`, "a rule for each"},
		{`[[mount]]|path="/[z-a]"|deny=true`, `6: pattern "/[z-a]" has a character class`, "[a-z]"},
		{`[[mount]]|path="/z/"|deny=true`, `8: two rules for "/z" (the other is map:5)`, "remove"},
		{`[[mount]]|path="/a"|host="$HOME/a"`, "7: host path", `"~"`},
		{`[[mount]]|path="/a"|host=""`, "7: the host path is empty", ""},
		{`[[mount]]|path="/a"|host="http://example.org"`, "7: host is a path", `"url"`},
		{`[[mount]]|path="/a"|url="http://example.org"`, "5: the url rule has no sha256", "sha256sum"},
		{`[[mount]]|path="/a"|url=[|"http://example.org",|]|sha256="abc"`, "10: sha256 has length 3", "64"},
		{`[[mount]]|path="/a"|url="htps://example.org"`, `7: unsupported URL scheme "htps"`, "did you mean"},
		{`[[mount]]|path="/a"|url=[]`, "7: the list of URLs is empty", "at least one"},
		{`[[mount]]|path="/a"|url="/b"|size=-1`, `8: "size" must be`, "leave it out"},
		{`[[redirect]]|url="http://example.org"`, "5: the redirect does not say", `"to"`},
		{`[[redirect]]|url="http://example.org"|to="http://example.net"|package="p"`, "5: the redirect has both", "keep one"},
		{"x=" + strings.Repeat("[", 100), "5: tables or lists are nested too deeply", ""},
	} {
		_, err := Parse("map", []byte(before+strings.ReplaceAll(c.text, "|", "\n")+after), "/")
		expectRefusal(t, err, "map:"+c.start, c.fix)
	}
}

func TestAFileMeantAsTOMLGetsTOMLErrors(t *testing.T) {
	for _, c := range []struct{ name, text, start, fix string }{
		{"map", "\n[mount]\npath='/'", `map:2: "mount" is not a list`, "[[mount]], with two brackets"},
		{"map", "path = '/'\ndeny = true", `map:1: key "path" is outside any rule`, "[[mount]]"},
		{"map", "// mine\n[[mount]]", "map:1: not valid TOML", `"#"`},
		{"map", "My map\n[[mount]]", "map:1: not valid TOML", ""},
		{"map", "[[mount]]\nurl = [\n'/a',\n", "map:3: not valid TOML", ""},
		{"m.toml", "mount:\n  - path: /", "m.toml:1: not valid TOML", ""},
		{"map", "[[mount]]\n# caf\xe9", "map:2: byte 0xE9 is not UTF-8", "UTF-8"},
		{"map", strings.Repeat("#", maxFileSize+1), "map: the file is larger than the limit of 8 MiB", ""},
	} {
		_, err := Parse(c.name, []byte(c.text), "/")
		expectRefusal(t, err, c.start, c.fix)
	}
}

func TestTablesAndKeysMayBeInAnyCase(t *testing.T) {
	want := parse(t, "[[mount]]\npath='/Data'\nhost='/Srv'\nwritable=true\n[[mount]]\npath='/b'\ndeny=true").Rules()
	got := parse(t, "[[Mount]]\nPath='/Data'\nHOST='/Srv'\nWritable=true\n[[MOUNT]]\npath='/b'\nDeny=true").Rules()
	if len(want) != 2 || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
