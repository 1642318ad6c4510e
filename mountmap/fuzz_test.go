package mountmap

import (
	"errors"
	"path"
	"strings"
	"testing"
)

// parseOrExplain returns nil for a refusal, which must point into the text.
func parseOrExplain(t *testing.T, name, text string) *Map {
	m, err := Parse(name, []byte(text), "/base")
	if err == nil {
		return m
	}
	lines := 1 + strings.Count(text, "\n") + strings.Count(text, "\r")
	if e, ok := errors.AsType[*Error](err); !ok || e.Pos.File != name || e.Pos.Line < 1 || e.Pos.Line > lines {
		t.Fatalf("the error has no place in the file: %v", err)
	}
	return nil
}

func FuzzTOMLIsRefusedWithALineOrRoundTrips(f *testing.F) {
	f.Add(sample(f, "map.toml"))
	f.Add("mount = [{path='/a', deny=true}]\n[[redirect]]\nurl='http://example.org'\nto='http://example.net'")
	f.Add("[[ \"mount\" ]]\n'path' = \"\"\"\\\n/a\"\"\"\"\nhost = '''b'''")
	f.Add("[[mount]]\npath = '/[![:digit:]]/**/\\*?'\nhide = true")
	f.Fuzz(func(t *testing.T, text string) {
		if m := parseOrExplain(t, "map.toml", text); m != nil && !m.layers[0].ordered {
			expectTOMLRoundTrip(t, m)
		}
	})
}

func FuzzMountlistIsRefusedWithALineOrResolves(f *testing.F) {
	f.Add(sample(f, "mountlist"), "/scratch/a/b.root/c")
	f.Add("*.key DENY\n/a[1]\\ ENOENT\n/t[!a-z]? r\n/e/* /dev/null", "/t12/x")
	f.Fuzz(func(t *testing.T, text, p string) {
		m := parseOrExplain(t, "map", text)
		p = path.Join("/", p)
		if match, ok := m.Resolve(p); ok && path.Join(match.Root, match.Rest) != p {
			t.Fatalf("%q splits into %q and %q", p, match.Root, match.Rest)
		}
		if list, err := written(m.WriteMountlist); err == nil && blocked(outcome(m, p)) {
			if again := outcome(parse(t, list), p); !blocked(again) {
				t.Fatalf("%q gives %s once written as\n%s", p, again, list)
			}
		}
	})
}

func FuzzFlagIsRefusedOrMakesAValidRule(f *testing.F) {
	for _, seed := range []string{"/a=/b:rw", "~=.", "/a=b=c:ro", "="} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, spec string) {
		if r, err := ParseFlag(spec); err == nil {
			expectRules(t, build(t, r), r)
		}
	})
}
