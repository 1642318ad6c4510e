// Package tomlfile reads TOML that people type, and says of a mistake on which
// line it is and how to mend it.
package tomlfile

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/BurntSushi/toml"
)

// CurlyQuotes are what word processors make of straight ones.
const CurlyQuotes = "“”„‘’«»"

// SyntaxError says why a text is not TOML.
type SyntaxError struct {
	Line         int    // 0 if unknown
	Text         string // of that line, trimmed
	Problem, Fix string
}

func (e *SyntaxError) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Problem) }

// Statements checks the syntax of text, whose lines end in "\n", and cuts it up.
// Its errors are of type *SyntaxError.
func Statements(text string) ([]Statement, error) {
	statements, err := split(text)
	if err != nil {
		return nil, err
	}
	if _, err := toml.Decode(text, new(struct{})); err != nil {
		return nil, syntaxError(text, err)
	}
	return statements, nil
}

func syntaxError(text string, err error) error {
	parseErr, ok := errors.AsType[toml.ParseError](err)
	if !ok {
		return &SyntaxError{Problem: "not valid TOML: " + err.Error()}
	}
	// The library's line is one too high when the offending character is a line end.
	offset := min(max(parseErr.Position.Start, 0), len(text))
	if offset == len(text) {
		offset = len(strings.TrimRight(text, "\n"))
	}
	line, _, _ := strings.Cut(text[strings.LastIndexByte(text[:offset], '\n')+1:], "\n")
	return &SyntaxError{Line: 1 + strings.Count(text[:offset], "\n"), Text: strings.TrimSpace(line),
		Problem: "not valid TOML: " + parseErr.Message, Fix: characterFix(line)}
}

// characterFix finds what is wrong whatever the file is for.
func characterFix(line string) string {
	if strings.ContainsAny(line, CurlyQuotes) {
		return `replace the curly quotes with straight ones (")`
	}
	for _, r := range line {
		if r > unicode.MaxASCII && unicode.IsSpace(r) {
			return fmt.Sprintf("replace the special space %U with a plain one", r)
		}
	}
	if line = strings.TrimSpace(line); strings.HasPrefix(line, "//") || strings.HasPrefix(line, ";") {
		return `start a comment with "#"`
	}
	return ""
}

// AssignmentFix guesses at the fix for a line that should be a key with text for its value.
func AssignmentFix(line string) string {
	_, value, assigns := strings.Cut(line, "=")
	switch value = strings.TrimSpace(value); {
	case !assigns && strings.IndexAny(line, `"'`) == 0:
		return "close each string, and put commas between the items of a list"
	case !assigns:
		return `write key = "value"`
	case strings.Contains(value, `\`):
		return "put a value with backslashes in single quotes"
	case strings.Count(value, `"`)%2 == 1:
		return "add the missing quote"
	case value != "" && strings.IndexAny(value, `"'[{`) != 0:
		return "put the value in double quotes"
	}
	return ""
}
