package mountmap

import (
	"fmt"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"
)

const rounds = 400

// allPaths returns every path of up to four short names.
func allPaths() []string {
	paths := []string{"/"}
	for i := 0; strings.Count(paths[i], "/") < 4; i++ {
		for _, name := range []string{"a", "b", "ab"} {
			paths = append(paths, path.Join(paths[i], name))
		}
	}
	return paths
}

func randomPath(rng *rand.Rand, patterns ...string) string {
	names := append([]string{"a", "a", "b", "ab"}, patterns...)
	p := "/"
	for range rng.IntN(4) {
		p = path.Join(p, names[rng.IntN(len(names))])
	}
	return p
}

func randomMountlist(rng *rand.Rand) string {
	var text strings.Builder
	for range 1 + rng.IntN(4) {
		if target := []string{"DENY", "ENOENT", "LOCAL", "", "", ""}[rng.IntN(6)]; target != "" {
			fmt.Fprintln(&text, randomPath(rng, "*", "a*", "*b"), target)
		} else {
			fmt.Fprintf(&text, "%s /H%d\n", randomPath(rng), rng.IntN(1000))
		}
	}
	return text.String()
}

func randomLayers(t *testing.T, rng *rand.Rand) *Map {
	var m *Map
	for range 1 + rng.IntN(3) {
		if rng.IntN(3) == 0 {
			m = parse(t, randomMountlist(rng)).Over(m)
			continue
		}
		var rules []Rule
		for range 1 + rng.IntN(4) {
			r := host(randomPath(rng), fmt.Sprint("/H", rng.IntN(1000)))
			if rng.IntN(3) == 0 {
				r = Rule{Path: randomPath(rng, "*", "**", "*b"), Kind: Deny + Kind(rng.IntN(2))}
			}
			if !slices.ContainsFunc(rules, func(o Rule) bool { return o.Path == r.Path }) {
				rules = append(rules, r)
			}
		}
		m = build(t, rules...).Over(m)
	}
	return m
}

// byTheBook resolves p the slow way: the last line whose prefix matches p or one
// of its parents, with a "*" that matches "/" too.
func byTheBook(mountlist, p string) string {
	flat := strings.NewReplacer("/", "|")
	for _, line := range slices.Backward(slices.Collect(strings.Lines(mountlist))) {
		prefix, target, _ := strings.Cut(strings.TrimSpace(line), " ")
		matched := prefix == "/"
		for dir := p; dir != "/" && !matched; dir = path.Dir(dir) {
			matched, _ = path.Match(flat.Replace(prefix), flat.Replace(dir))
		}
		if !matched {
			continue
		}
		if result, ok := map[string]string{"DENY": "deny", "ENOENT": "hide", "LOCAL": p}[target]; ok {
			return result
		}
		return path.Join(target, strings.TrimPrefix(p, prefix))
	}
	return "none"
}

func blocked(outcome string) bool { return outcome == "deny" || outcome == "hide" }

func TestMountlistsResolveByTheBook(t *testing.T) {
	rng, paths := rand.New(rand.NewPCG(1, 1)), allPaths()
	for range rounds {
		text := randomMountlist(rng)
		m := parse(t, text)
		for _, p := range paths {
			got, want := outcome(m, p), byTheBook(text, p)
			if onTheWay := got == "none" && blocked(want) && m.Below(p); got != want && !onTheWay {
				t.Fatalf("%s gives %s, want %s, in\n%s", p, got, want, text)
			}
		}
	}
}

func TestSubtreesWithNothingBelowFollowOneRule(t *testing.T) {
	rng, paths := rand.New(rand.NewPCG(2, 2)), allPaths()
	for range rounds {
		m := randomLayers(t, rng)
		for _, p := range paths[1:] {
			dir := path.Dir(p)
			if m.Below(dir) {
				continue
			}
			parent, _ := m.Resolve(dir)
			if child, _ := m.Resolve(p); child.Rule != parent.Rule || child.Root != parent.Root || m.Below(p) || len(m.Children(dir)) > 0 {
				t.Fatalf("%s does not follow its parent in %+v", p, m.Rules())
			}
		}
	}
}

func TestEveryRuleThatWinsCanBeReachedFromTheRoot(t *testing.T) {
	rng, paths := rand.New(rand.NewPCG(3, 3)), allPaths()
	for range rounds {
		m := randomLayers(t, rng)
		for _, p := range paths {
			h := m.winner(p)
			if h.entry == nil || h.rule.blocks() {
				continue
			}
			for at := h.literal; at != "/"; at = path.Dir(at) {
				if blocked(outcome(m, at)) || !slices.Contains(m.Children(path.Dir(at)), path.Base(at)) {
					t.Fatalf("%s cuts off %s in %+v", at, p, m.Rules())
				}
			}
		}
	}
}

func TestWrittenMapsGiveTheSameTree(t *testing.T) {
	rng, paths := rand.New(rand.NewPCG(4, 4)), allPaths()
	compared := 0
	for range rounds {
		m := randomLayers(t, rng)
		asTOML, tomlErr := written(m.WriteTOML)
		asList, listErr := written(m.WriteMountlist)
		if tomlErr == nil && listErr == nil {
			compared++
		}
		fromTOML, fromList := parse(t, asTOML), parse(t, asList)
		for _, p := range paths {
			want := outcome(m, p)
			// Below a blocked directory no program can tell deny from hide.
			if got := outcome(fromTOML, p); tomlErr == nil && got != want && (!blocked(got) || !blocked(want) || !blocked(outcome(m, path.Dir(p)))) {
				t.Fatalf("%s gives %s, want %s, when %+v is written as\n%s", p, got, want, m.Rules(), asTOML)
			}
			// A mountlist's "*" may block more, but never less.
			got := outcome(fromList, p)
			wider := strings.Contains(asList, "*") && (blocked(got) || got == "none" && !blocked(want))
			if listErr == nil && got != want && !wider && (!blocked(got) || !blocked(want)) {
				t.Fatalf("%s gives %s, want %s, when %+v is written as\n%s", p, got, want, m.Rules(), asList)
			}
		}
	}
	if compared < rounds/2 {
		t.Errorf("only %d of %d maps could be written", compared, rounds)
	}
}
