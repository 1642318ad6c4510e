package mountmap

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/BurntSushi/toml"
)

const curlyQuotes = "“”„‘’«»"

// syntaxError puts the library's complaint in the terms of a map, with a guess at
// the fix from the text of the line.
func syntaxError(name, text string, err error) error {
	parseErr, ok := errors.AsType[toml.ParseError](err)
	if !ok {
		return Position{File: name}.fail("not valid TOML: "+err.Error(), "")
	}
	// The library's line is one too high when the offending character is a line end.
	offset := min(max(parseErr.Position.Start, 0), len(text))
	if offset == len(text) {
		offset = len(strings.TrimRight(text, "\n"))
	}
	pos := Position{name, 1 + strings.Count(text[:offset], "\n")}
	line, _, _ := strings.Cut(text[strings.LastIndexByte(text[:offset], '\n')+1:], "\n")
	return pos.fail("not valid TOML: "+parseErr.Message, syntaxFix(line, parseErr.Message))
}

func syntaxFix(line, message string) string {
	if strings.ContainsAny(line, curlyQuotes) {
		return `replace the curly quotes with straight ones (")`
	}
	for _, r := range line {
		if r > unicode.MaxASCII && unicode.IsSpace(r) {
			return fmt.Sprintf("replace the special space %U with a plain one", r)
		}
	}
	line = strings.TrimSpace(line)
	key, value, assigns := strings.Cut(line, "=")
	key, value = strings.TrimSpace(key), strings.TrimSpace(value)
	switch {
	case strings.HasPrefix(line, "["):
		return "start each rule with [[mount]] on a line of its own"
	case strings.HasPrefix(line, "//"), strings.HasPrefix(line, ";"):
		return `start a comment with "#"`
	case strings.Contains(message, "already been defined"):
		return "give a key once in a rule, and start each rule with [[mount]]"
	case !assigns && strings.IndexAny(line, `"'`) == 0:
		return "close each string, and put commas between the items of a list"
	case !assigns:
		return `write key = "value"`
	case strings.Contains(value, `\`):
		return "put a value with backslashes in single quotes"
	}
	return valueFix(key, value)
}

func valueFix(key, value string) string {
	switch {
	case key == "size":
		return "write a whole number of bytes, such as size = 1_048_576"
	case key == "writable" || key == "deny" || key == "hide" || key == "catalog":
		return "write true or false, in lower case"
	case strings.Count(value, `"`)%2 == 1:
		return "add the missing quote"
	case value != "" && strings.IndexAny(value, `"'[{`) != 0:
		return "put the value in double quotes"
	}
	return ""
}
