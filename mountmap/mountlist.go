package mountmap

import (
	"fmt"
	"slices"
	"strings"

	"example.org/reprise/internal/text/tomlfile"
)

const lineForms = "write PREFIX TARGET, PREFIX TARGET MODE or PREFIX MODE"

func parseMountlist(name, text, dir string) (*Map, error) {
	var rules []Rule
	pos := Position{File: name}
	for line := range strings.Lines(text) {
		pos.Line++
		fields := strings.Fields(line)
		if i := slices.IndexFunc(fields, func(f string) bool { return f[0] == '#' }); i >= 0 {
			fields = fields[:i]
		}
		if len(fields) == 0 {
			continue
		}
		found, err := mountlistLine(pos, fields, dir)
		if err != nil {
			return nil, err
		}
		if rules = append(rules, found...); len(rules) > maxRules {
			break // prepare reports it
		}
	}
	entries, err := prepare(rules)
	if err != nil {
		return nil, err
	}
	all := &Map{layers: []*layer{newLayer(lastOfEach(entries), true)}}
	live := slices.DeleteFunc(slices.Clone(all.layers[0].entries), func(e *entry) bool { return !all.inForce(0, e) })
	return newMap([]*layer{newLayer(live, true)}, nil), nil
}

func mountlistLine(pos Position, fields []string, dir string) ([]Rule, error) {
	for _, f := range fields {
		if strings.IndexAny(f, `"'`+tomlfile.CurlyQuotes) == 0 {
			return nil, pos.fail("a mountlist has no quoting", "remove the quotes, or use a TOML map for a path with spaces")
		}
	}
	// As in Parrot, a line with no mode allows everything.
	prefix, target, mode := fields[0], "LOCAL", "rwx"
	switch {
	case len(fields) == 1:
		return nil, pos.fail(fmt.Sprintf("%q has no target", prefix), lineForms)
	case len(fields) > 3:
		return nil, pos.fail(fmt.Sprintf("the line has %d fields", len(fields)), lineForms+"; a path with spaces needs a TOML map")
	case len(fields) == 3:
		target, mode = fields[1], fields[2]
	case isMode(fields[1]):
		mode = fields[1]
	default:
		target = fields[1]
	}
	r, err := mountlistTarget(pos, target, dir)
	if err != nil {
		return nil, err
	}
	if !isMode(mode) {
		return nil, pos.fail(fmt.Sprintf("mode %q is not made of r, w and x", mode), `write "rx" for read-only or "rwx" for writable; a path with spaces needs a TOML map`)
	}
	if !r.blocks() && !strings.ContainsAny(mode, "rR") {
		return nil, pos.fail(fmt.Sprintf("mode %q forbids reading, which a mount cannot enforce", mode), `add "r", or use DENY`)
	}
	r.Writable = r.Kind == Host && strings.ContainsAny(mode, "wW")
	return withPrefix(r, prefix, target == "LOCAL")
}

func isMode(s string) bool { return strings.Trim(s, "rwxRWX") == "" }

func mountlistTarget(pos Position, target, dir string) (Rule, error) {
	r := Rule{Kind: Host, Pos: pos}
	if rest, ok := strings.CutPrefix(target, "/http/"); ok {
		target = "http://" + rest
	}
	var err error
	scheme, _, hasColon := strings.Cut(target, ":")
	switch {
	case target == "DENY":
		r.Kind = Deny
	case target == "ENOENT":
		r.Kind = Hide
	case target == "LOCAL":
	case hasColon && (scheme == "resolver" || scheme == "lcache"):
		err = pos.fail(fmt.Sprintf("Parrot's %s: targets are not supported", scheme), "name a host path or an http:// URL")
	case hasColon && !strings.Contains(scheme, "/"):
		r.Kind, r.Size = URL, -1
		target, err = checkURL(pos, target, "http", "https")
		r.URLs = []string{target}
	case !strings.Contains(target, "/") && strings.IndexAny(target, ".~$") != 0:
		// A mistyped DENY must not become a writable directory.
		err = pos.fail(fmt.Sprintf("target %q is not a keyword, a mode or a path (write ./%s for a path)", target, target),
			suggest(target, []string{"DENY", "ENOENT", "LOCAL", "rx", "rwx"}))
	default:
		r.Host, err = hostPath(pos, target, dir)
	}
	return r, err
}

// withPrefix gives r its path. Parrot tries each prefix both as a pattern and as
// plain text, so a line can need two rules.
func withPrefix(r Rule, prefix string, local bool) ([]Rule, error) {
	if prefix[0] == '*' {
		prefix = "/" + prefix
	}
	plain, err := typedPath(r.Pos, Rule{}, prefix)
	if err != nil {
		return nil, err
	}
	glob := fromParrot(plain)
	literal, rest := splitGlob(glob)
	r.Path = r.Quote(plain)
	if local {
		r.Host = plain
	}
	switch {
	case r.blocks():
		pattern := r
		pattern.Path = glob
		if newEntry(pattern, 0).cover(plain) < 0 {
			return []Rule{r, pattern}, nil
		}
		r = pattern
	case local && rest != "":
		r.Path, r.Host, r.glob, r.local = glob, literal, true, true
	case rest != "" && strings.ContainsAny(plain, "*?"):
		r.Path, r.glob = glob, true
	}
	return []Rule{r}, nil
}

// fromParrot rewrites a pattern whose "*" also matches "/" in the syntax of Rule.Path.
func fromParrot(pattern string) string {
	components := strings.Split(pattern, "/")
	for i, c := range components {
		ts := tokens(c)
		for j, t := range ts {
			switch {
			case t == "[" || t == `\` || t == "{":
				ts[j] = quoteGlob(t)
			case t[0] != '*':
			case i == len(components)-1 && j == len(ts)-1:
				ts[j] = "*" // a rule covers what is below its match anyway
			case len(ts) == 1:
				ts[j] = "*/**" // a lone ** would also match no directory at all
			default:
				ts[j] = "**"
			}
		}
		components[i] = strings.Join(ts, "")
	}
	return strings.Join(components, "/")
}
