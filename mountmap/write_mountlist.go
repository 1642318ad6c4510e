package mountmap

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"path"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// WriteMountlist writes m as a Parrot mountlist. It fails, having written nothing,
// on what a mountlist cannot say, such as a package or a path with spaces.
//
// Two things are approximate. A URL rule keeps one mirror, and its hash becomes a
// comment. A "*" also matches "/" there, so a deny or hide may cover more.
func (m *Map) WriteMountlist(w io.Writer) error {
	if rs := m.Redirects(); len(rs) > 0 {
		return rs[0].Pos.fail("a mountlist cannot hold a redirect", "use a TOML map")
	}
	entries, err := m.inLineOrder()
	if err != nil {
		return err
	}
	var out strings.Builder
	for _, e := range entries {
		target, err := e.mountlistTarget()
		if err != nil {
			return err
		}
		prefixes, err := e.mountlistPrefixes()
		if err != nil {
			return err
		}
		if e.rule.Kind == URL && e.rule.SHA256 != "" {
			fmt.Fprintf(&out, "# sha256 %s\n", e.rule.SHA256)
		}
		for _, prefix := range prefixes {
			fmt.Fprintf(&out, "%s %s\n", prefix, target)
		}
	}
	_, err = io.WriteString(w, out.String())
	return err
}

// inLineOrder returns entries that give the same tree as m when the last match wins.
func (m *Map) inLineOrder() ([]*entry, error) {
	if layers := m.stack(); len(layers) == 1 && layers[0].ordered {
		return layers[0].entries, nil
	}
	entries, err := m.flatten()
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(entries, func(a, b *entry) int { return cmp.Compare(a.rank(), b.rank()) })
	for _, deep := range entries {
		if deep.pattern == nil || deep.pattern.deep == nil {
			continue
		}
		wide := deep.rule
		wide.Path = fromParrot(strings.ReplaceAll(wide.Path, "/**/", "/"))
		widened := newEntry(wide, 0)
		for _, e := range entries {
			if !e.rule.blocks() && (deep.cover(e.literal) >= 0 || widened.cover(e.literal) >= 0) {
				return nil, e.rule.Pos.fail(fmt.Sprintf("in a mountlist the pattern %q would cover %q", deep.rule.Path, e.literal), "use a TOML map")
			}
		}
	}
	return entries, nil
}

// rank orders by depth, with a pattern before a plain path. A ** has any depth.
func (e *entry) rank() int {
	depth := strings.Count(e.literal[:e.base()], "/")
	switch {
	case e.pattern == nil:
		return 2*depth + 1
	case e.pattern.deep == nil:
		return 2 * (depth + len(e.pattern.names))
	}
	return math.MaxInt
}

func (e *entry) mountlistTarget() (string, error) {
	r := e.rule
	mode := " rx"
	if r.Writable {
		mode = " rwx"
	}
	switch {
	case r.Kind == Deny:
		return "DENY", nil
	case r.Kind == Hide:
		return "ENOENT", nil
	case r.local && r.Host != e.literal:
		return "", r.Pos.fail(fmt.Sprintf("a mountlist cannot map the matches of %q to another directory", r.Path), "name each path")
	case r.local:
		return "LOCAL" + mode, nil
	case r.Kind == Host && strings.HasPrefix(r.Host, "/http/"):
		return "", r.Pos.fail(fmt.Sprintf("a mountlist would take the host path %q for a URL", r.Host), "use a TOML map")
	case r.Kind == Host:
		return r.Host + mode, checkField(r.Pos, r.Host)
	case r.Kind == URL:
		for _, scheme := range []string{"http://", "https://"} {
			if i := slices.IndexFunc(r.URLs, func(u string) bool { return strings.HasPrefix(u, scheme) }); i >= 0 {
				return r.URLs[i] + " rx", checkField(r.Pos, r.URLs[i])
			}
		}
		return "", r.Pos.fail(fmt.Sprintf("%q has no http or https URL, and a mountlist takes no other", r.Path), "add such a mirror, or use a TOML map")
	}
	return "", r.Pos.fail(fmt.Sprintf("a mountlist cannot hold the %s rule for %q", r.Kind, r.Path), "extract it to a directory and use a host rule")
}

func (e *entry) mountlistPrefixes() ([]string, error) {
	r := e.rule
	if err := checkField(r.Pos, r.Path); err != nil {
		return nil, err
	}
	if !r.globSyntax() && strings.ContainsAny(r.Path, "*?") {
		return nil, r.Pos.fail(fmt.Sprintf("a mountlist would take the path %q for a pattern", r.Path), "use a TOML map")
	}
	if !r.globSyntax() || e.pattern == nil && !strings.ContainsAny(e.literal, `*?[\`) {
		return []string{e.literal}, nil
	}
	pattern := toParrot(r.Path)
	patterns := []string{pattern}
	if before, after, ok := strings.Cut(pattern, "/**/"); ok {
		if strings.Contains("/"+after, "/**/") {
			return nil, r.Pos.fail(fmt.Sprintf("a mountlist cannot say %q, which has more than one /**/", r.Path), "use a TOML map")
		}
		patterns = []string{before + "/" + after, before + "/*/" + after}
	}
	// Parrot matches a pattern against the whole path, so what lies below a match
	// needs its own line.
	if ts := tokens(path.Base(pattern)); r.blocks() && ts[len(ts)-1] != "*" {
		for _, p := range patterns {
			patterns = append(patterns, p+"/*")
		}
	}
	return patterns, nil
}

// toParrot undoes fromParrot. It keeps a /**/ that can match no directory at all.
func toParrot(glob string) string {
	var out []string
	components := strings.Split(glob, "/")
	for i, c := range components {
		if c == "**" && i < len(components)-1 {
			if out[len(out)-1] != "*" && components[i+1][0] != '*' {
				out = append(out, c)
			}
			continue
		}
		ts := tokens(c)
		for j, t := range ts {
			if crossesSlash(t) {
				ts[j] = "*"
			}
		}
		out = append(out, strings.Join(ts, ""))
	}
	return strings.Join(out, "/")
}

func checkField(pos Position, s string) error {
	if strings.ContainsFunc(s, unicode.IsSpace) || strings.ContainsAny(s, invisible) || !utf8.ValidString(s) {
		return pos.fail(fmt.Sprintf("a mountlist cannot hold %q, since it has no quoting", s), "use a TOML map")
	}
	return nil
}
