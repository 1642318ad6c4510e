package tomlfile

import "strings"

// maxNesting is well above what any of our files needs, and keeps the recursive TOML parser
// from exhausting the stack.
const maxNesting = 16

// A Statement is a table header or one key with its value. The TOML library keeps
// a single position for all the keys of a name, so a file that it has accepted is
// cut into statements to learn the line of each.
type Statement struct {
	Text   string
	Line   int
	Offset int   // of Text in the file
	Tables []int // the line of each inline table in it
}

func split(text string) ([]Statement, error) {
	var all []Statement
	var current Statement
	start, line, depth, dots := -1, 1, 0, 0
	for i := 0; i < len(text); {
		c, n := text[i], 1
		if start < 0 && strings.IndexByte(" \t\n#", c) < 0 {
			start, current = i, Statement{Line: line, Offset: i}
		}
		switch c {
		case '#':
			comment, _, _ := strings.Cut(text[i:], "\n")
			n = len(comment)
		case '"', '\'':
			n = stringLen(text[i:])
		case '{':
			current.Tables = append(current.Tables, line)
			depth++
		case '[':
			depth++
		case ']', '}':
			depth = max(depth-1, 0)
		case '.':
			dots++
		case ',', '=', '\n':
			dots = 0
		}
		if depth > maxNesting || dots > maxNesting {
			return nil, &SyntaxError{Line: line, Problem: "tables or lists are nested too deeply", Fix: "look for a missing quote or bracket here or above"}
		}
		line += strings.Count(text[i:i+n], "\n")
		i += n
		if start >= 0 && (c == '\n' && depth == 0 || i == len(text)) {
			current.Text = text[start:i]
			all, start = append(all, current), -1
		}
	}
	return all, nil
}

// stringLen returns the length of the TOML string that starts s.
func stringLen(s string) int {
	quote := s[:1]
	if triple := strings.Repeat(quote, 3); strings.HasPrefix(s, triple) {
		quote = triple
	}
	for i := len(quote); i < len(s); i++ {
		switch {
		case s[i] == '\\' && s[0] == '"':
			i++
		case len(quote) == 1 && s[i] == '\n':
			return i
		case len(quote) == 1 && s[i] == s[0]:
			return i + 1
		case strings.HasPrefix(s[i:], quote):
			// The text may itself end in quotes.
			return len(s) - len(strings.TrimLeft(s[i:], s[:1]))
		}
	}
	return len(s)
}
