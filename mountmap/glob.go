package mountmap

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// tokens splits one component of a glob into runs of stars, classes, escapes and
// single characters. A "[" that is never closed, or a final "\", stands alone.
func tokens(component string) []string {
	var out []string
	for s := component; s != ""; {
		_, n := utf8.DecodeRuneInString(s)
		switch s[0] {
		case '*':
			n = len(s) - len(strings.TrimLeft(s, "*"))
		case '[':
			n = classLen(s)
		case '\\':
			_, escaped := utf8.DecodeRuneInString(s[1:])
			n += escaped
		}
		out, s = append(out, s[:n]), s[n:]
	}
	return out
}

// classLen returns the length of the class that starts s, or 1 if it has no end.
func classLen(s string) int {
	first := 1
	if strings.IndexAny(s[1:], "!^") == 0 {
		first++
	}
	for i := first; i < len(s); i++ {
		switch named := namedClass(s[i:]); {
		case named != "":
			i += len(named) - 1
		case s[i] == '\\':
			i++
		case s[i] == ']' && i > first:
			return i + 1
		}
	}
	return 1
}

// namedClass returns the "[:digit:]" or the like that starts s.
func namedClass(s string) string {
	if name, ok := strings.CutPrefix(s, "[:"); ok {
		if rest := strings.TrimLeft(name, "abcdefghijklmnopqrstuvwxyz"); strings.HasPrefix(rest, ":]") {
			return s[:len(s)-len(rest)+2]
		}
	}
	return ""
}

func isWildcard(token string) bool {
	return token[0] == '*' || token == "?" || token[0] == '[' && token != "["
}

func unescape(token string) string {
	if len(token) > 1 && token[0] == '\\' {
		return token[1:]
	}
	return token
}

func splitGlob(glob string) (literal, rest string) {
	var plain strings.Builder
	for rest = strings.TrimPrefix(glob, "/"); rest != ""; {
		component, after, _ := strings.Cut(rest, "/")
		ts := tokens(component)
		if slices.ContainsFunc(ts, isWildcard) {
			break
		}
		plain.WriteByte('/')
		for _, t := range ts {
			plain.WriteString(unescape(t))
		}
		rest = after
	}
	if plain.Len() == 0 {
		return "/", rest
	}
	return plain.String(), rest
}

func quoteGlob(literal string) string {
	var out strings.Builder
	for _, b := range []byte(literal) {
		if strings.IndexByte(`*?[{\`, b) >= 0 {
			out.WriteByte('\\')
		}
		out.WriteByte(b)
	}
	return out.String()
}

// checkGlob refuses patterns that would quietly match less than their author
// meant, since that leaves open what should be denied.
func checkGlob(pos Position, glob string) error {
	fail := func(problem, fix string) error {
		return pos.fail(fmt.Sprintf("pattern %q %s", glob, problem), fix)
	}
	for component := range strings.SplitSeq(glob, "/") {
		ts := tokens(component)
		switch plain, _ := splitGlob(component); {
		case slices.Contains(ts, "["):
			return fail(`has a "[" with no "]"`, `close it, or write \[ for the character itself`)
		case slices.Contains(ts, `\`):
			return fail("has a backslash that escapes nothing", `write \\ for the character itself`)
		case slices.Contains(ts, "{") && slices.Contains(ts, ","):
			return fail("has {a,b} alternatives, which are not supported", `write a rule for each, or \{ for the character itself`)
		case plain == "/." || plain == "/..":
			return fail(`has an escaped "." or ".."`, "write the path without it")
		}
	}
	_, rest := splitGlob(glob)
	if _, err := compilePattern(rest); err != nil {
		return fail("has a character class that is not valid", "write it like [a-z], [!0-9] or [[:digit:]]")
	}
	return nil
}
