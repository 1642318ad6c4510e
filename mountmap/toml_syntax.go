package mountmap

import (
	"cmp"
	"errors"
	"strings"

	"example.org/reprise/internal/text/tomlfile"
)

// syntaxError puts a complaint about the TOML in the terms of a map.
func syntaxError(name string, err error) error {
	e, ok := errors.AsType[*tomlfile.SyntaxError](err)
	if !ok {
		return err
	}
	return Position{name, e.Line}.fail(e.Problem, cmp.Or(e.Fix, syntaxFix(e)))
}

func syntaxFix(e *tomlfile.SyntaxError) string {
	key, _, assigns := strings.Cut(e.Text, "=")
	switch key = strings.ToLower(strings.TrimSpace(key)); {
	case e.Line == 0:
		return ""
	case strings.HasPrefix(e.Text, "["):
		return "start each rule with [[mount]] on a line of its own"
	case strings.Contains(e.Problem, "already been defined"):
		return "give a key once in a rule, and start each rule with [[mount]]"
	case assigns && key == "size":
		return "write a whole number of bytes, such as size = 1_048_576"
	case assigns && (key == "writable" || key == "deny" || key == "hide" || key == "catalog"):
		return "write true or false, in lower case"
	}
	return tomlfile.AssignmentFix(e.Text)
}
