package mountmap

import (
	"path"
	"testing"
)

// throughLink aliases rules as a tree does in which link is a symlink to target.
func throughLink(link, target string) func(Rule) []string {
	return func(r Rule) []string {
		literal, glob := r.Split()
		rest, ok := relative(link, literal)
		if !ok {
			return []string{r.Path}
		}
		moved := path.Join(r.Quote(path.Join(target, rest)), glob)
		if r.blocks() {
			return []string{r.Path, moved}
		}
		return []string{moved}
	}
}

func TestAliasMovesRulesAndLeavesTheOriginalMap(t *testing.T) {
	m := build(t, host("/lib/x", "/X"), deny("/lib/*.key"))
	moved := m.Alias(throughLink("/lib", "/usr[1]/lib"))
	expect(t, moved, "/usr[1]/lib/x/y /X/y", "/lib/x none", "/lib/a.key deny", "/usr[1]/lib/a.key deny", "/usr1/lib/a.key none")
	expectChildren(t, moved, "/", "usr[1]")
	expect(t, m, "/lib/x /X")
}

func TestAliasKeepsMountlistOrderAndLocalSources(t *testing.T) {
	m := parse(t, "/usr/lib/x /X\n/lib /L\n/lib/*.so LOCAL").Alias(throughLink("/lib", "/usr/lib"))
	expect(t, m, "/usr/lib/x /L/x", "/usr/lib/a.so /lib/a.so")
	expectChildren(t, m, "/usr/lib")
}

func TestAliasCollisions(t *testing.T) {
	for name, c := range map[string]struct {
		m    *Map
		want string
	}{
		"later rule wins":         {build(t, host("/lib", "/A"), host("/usr/lib", "/B")), "/B"},
		"moved deny wins":         {build(t, deny("/lib"), host("/usr/lib", "/B")), "deny"},
		"hide beats a moved rule": {parse(t, "/usr/lib ENOENT\n/lib /A"), "hide"},
		"pattern wins":            {build(t, deny("/usr/*"), host("/lib", "/A")), "deny"},
		"lower deny wins":         {build(t, host("/lib", "/A")).Over(build(t, deny("/usr/lib"))), "deny"},
		"an exception stays one":  {build(t, host("/lib", "/A")).Over(build(t, deny("/lib"))), "/A"},
	} {
		t.Run(name, func(t *testing.T) {
			expect(t, c.m.Alias(throughLink("/lib", "/usr/lib")), "/usr/lib "+c.want)
		})
	}
}
