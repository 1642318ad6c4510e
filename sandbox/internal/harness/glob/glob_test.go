package glob

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestPatternsMeanWhatTheyDoToGit(t *testing.T) {
	t.Setenv("HOME", "/nowhere/me")
	const dir = "/nowhere/w[1]"
	for _, c := range []struct{ pattern, covers, spares string }{
		{"*.log", "/var/x/a.log", "/var/x/a.logs"},
		{"build", dir + "/sub/build/a/b.o", dir + "/builds"},
		{"out/", "/else/out/f", "/else/output"},
		{"out/*.tmp", dir + "/out/a.tmp", dir + "/sub/out/a.tmp"},
		{"./a", dir + "/a", "/nowhere/w1/a"},
		{"**/raw/*.h5", "/data/raw/a.h5", "/data/raw.h5"},
		{"/data/**/*.h5", "/data/a/b/c.h5", "/other/data/c.h5"},
		{"~/keys", "/nowhere/me/keys/a", dir + "/~/keys"},
		{".", dir + "/any", "/nowhere/other"},
		{"../side", "/nowhere/side/f", dir + "/side"},
	} {
		set, err := Parse([]string{c.pattern}, dir)
		if err != nil || !set.Match(c.covers) || set.Match(c.spares) {
			t.Errorf("%s became %q (%v), which must cover %s and spare %s", c.pattern, set, err, c.covers, c.spares)
		}
	}
}

func TestAPatternThroughASymlinkCoversTheRealPath(t *testing.T) {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	if err := os.Symlink(dir, dir+"/link"); err != nil {
		t.Fatal(err)
	}
	set, err := Parse([]string{"link/*.h5"}, dir)
	if err != nil || !set.Match(dir+"/a.h5") {
		t.Errorf("got %q, %v", set, err)
	}
}

func TestABadPatternIsRefusedByName(t *testing.T) {
	for _, pattern := range []string{"", "/", "[a", "{a,b"} {
		if _, err := Parse([]string{"fine", pattern}, "/"); err == nil || !strings.Contains(err.Error(), `"`+pattern+`"`) {
			t.Errorf("%q: got %v", pattern, err)
		}
	}
}

func FuzzAQuotedNameCoversItselfAlone(f *testing.F) {
	for _, name := range []string{"plain", "a*b", "[x]", "{a,b}", `back\slash`, "?", "**"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if !utf8.ValidString(name) || strings.ContainsAny(name, "/\x00") || strings.Trim(name, ".") == "" {
			return
		}
		set, err := Parse([]string{Quote(name)}, "/nowhere")
		if err != nil || !set.Match("/\x00/"+name) || set.Match("/\x00/x"+name) {
			t.Errorf("%q became %q (%v)", name, set, err)
		}
	})
}
