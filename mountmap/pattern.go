package mountmap

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// A pattern is the compiled part of a glob that follows its literal directory.
// It matches paths relative to that directory. Regular expressions keep the time
// linear however many stars there are.
type pattern struct {
	names  []*regexp.Regexp // one for each component before the first **
	deep   *regexp.Regexp   // all the rest, or nil
	suffix string           // plain text that ends each match of deep: a cheap first test
}

// compilePattern returns nil for an empty glob.
func compilePattern(glob string) (*pattern, error) {
	if glob == "" {
		return nil, nil
	}
	p := new(pattern)
	components := strings.Split(glob, "/")
	for i, c := range components {
		if slices.ContainsFunc(tokens(c), crossesSlash) {
			var err error
			p.deep, err = compileComponents(components[i:])
			p.suffix = glob[strings.LastIndexAny(glob, `*?]\/`)+1:]
			return p, err
		}
		re, err := compileComponents(components[i : i+1])
		if err != nil {
			return nil, err
		}
		p.names = append(p.names, re)
	}
	return p, nil
}

func crossesSlash(token string) bool { return strings.HasPrefix(token, "**") }

func compileComponents(components []string) (*regexp.Regexp, error) {
	var expr strings.Builder
	for i, c := range components {
		last := i == len(components)-1
		if c == "**" && !last {
			expr.WriteString("(?:.*/)?")
			continue
		}
		for _, t := range tokens(c) {
			expr.WriteString(tokenExpr(t))
		}
		if !last {
			expr.WriteByte('/')
		}
	}
	return regexp.Compile("(?s)^" + expr.String() + "$")
}

func tokenExpr(token string) string {
	switch {
	case crossesSlash(token):
		return ".*"
	case token == "*":
		return "[^/]*"
	case token == "?":
		return "[^/]"
	case isWildcard(token):
		return classExpr(token[1 : len(token)-1])
	}
	r, _ := utf8.DecodeRuneInString(unescape(token))
	return regexp.QuoteMeta(string(r))
}

func classExpr(body string) string {
	expr, end := "[", "]"
	if strings.IndexAny(body, "!^") == 0 {
		expr, end, body = "[^", "/]", body[1:]
	}
	for first := true; body != ""; first = false {
		if named := namedClass(body); named != "" {
			expr, body = expr+named, body[len(named):]
			continue
		}
		if body[0] == '-' && !first && len(body) > 1 {
			expr, body = expr+"-", body[1:]
		}
		body = strings.TrimPrefix(body, `\`)
		r, n := utf8.DecodeRuneInString(body)
		expr, body = expr+fmt.Sprintf(`\x{%x}`, r), body[n:]
	}
	return expr + end
}

// match returns the length of the leading components of rel that p matches, or
// -1. Only ** leaves a choice between the longest and the shortest.
func (p *pattern) match(rel string, longest bool) int {
	rest := rel
	end := -1
	for _, re := range p.names {
		name, after, _ := strings.Cut(rest, "/")
		if name == "" || !re.MatchString(name) {
			return -1
		}
		end, rest = end+1+len(name), after
	}
	if p.deep == nil {
		return end
	}
	found := -1
	for i := 1; i <= len(rest); i++ {
		if i < len(rest) && rest[i] != '/' {
			continue
		}
		if strings.HasSuffix(rest[:i], p.suffix) && p.deep.MatchString(rest[:i]) {
			found = end + 1 + i
			if !longest {
				break
			}
		}
	}
	return found
}

// below reports whether a match could lie strictly below the directory rel.
func (p *pattern) below(rel string) bool {
	for _, re := range p.names {
		if rel == "" {
			return true
		}
		name, after, _ := strings.Cut(rel, "/")
		if !re.MatchString(name) {
			return false
		}
		rel = after
	}
	return p.deep != nil
}
