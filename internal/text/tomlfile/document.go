package tomlfile

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"example.org/reprise/internal/text/textfile"
)

// Section is a header with the keys under it. Those before the first header have none.
type Section struct {
	File   string
	Table  string // in lower case
	Header Statement
	Keys   []Statement
}

// Sections cuts up the text of a file. The first section has no header, and may be empty.
// headerFix is the advice for a header that is wrong or repeated.
func Sections(file, text, headerFix string) ([]Section, error) {
	sections := []Section{{File: file}}
	statements, err := Statements(text)
	if e, ok := errors.AsType[*SyntaxError](err); ok {
		if strings.HasPrefix(e.Text, "[") || strings.Contains(e.Problem, "already been defined") {
			return nil, sections[0].FailAt(e.Line, e.Problem, cmp.Or(e.Fix, headerFix))
		}
		return nil, sections[0].FailAt(e.Line, e.Problem, cmp.Or(e.Fix, AssignmentFix(e.Text)))
	}
	for _, s := range statements {
		last := &sections[len(sections)-1]
		if s.Text[0] != '[' {
			last.Keys = append(last.Keys, s)
			continue
		}
		name, _, _ := strings.Cut(strings.TrimLeft(s.Text, "["), "]")
		sections = append(sections, Section{File: file, Table: strings.ToLower(strings.Trim(name, " \t\"'")), Header: s})
	}
	return sections, err
}

// Key returns the key of an assignment, in lower case.
func (s Statement) Key() string {
	key, _, _ := strings.Cut(s.Text, "=")
	return strings.ToLower(strings.Trim(key, " \t\"'"))
}

// FailAt returns the error of a mistake on a line. fix may be empty.
func (s Section) FailAt(line int, problem, fix string) error {
	return &textfile.Error{File: s.File, Line: line, Problem: problem, Fix: fix}
}

// Fail places a mistake, if there is one, at the section's header.
func (s Section) Fail(mistake error) error {
	if mistake == nil {
		return nil
	}
	return s.FailAt(s.Header.Line, mistake.Error(), "")
}

// Unknown returns the error of a table that is not among the known ones.
func (s Section) Unknown(known ...string) error {
	return s.FailAt(s.Header.Line, fmt.Sprintf("unknown table %q", s.Table), Suggest(s.Table, known))
}

// Decode fills a struct, whose toml tags are the keys that are known. It reads one at a time, so that a complaint has the right line.
func Decode[T any](s Section, into *T) error {
	known := map[string]reflect.Type{}
	var names, seen []string
	for _, field := range reflect.VisibleFields(reflect.TypeFor[T]()) {
		if name, _, _ := strings.Cut(field.Tag.Get("toml"), ","); name != "" && name != "-" {
			known[name], names = field.Type, append(names, name)
		}
	}
	for _, statement := range s.Keys {
		key := statement.Key()
		if known[key] == nil {
			return s.FailAt(statement.Line, fmt.Sprintf("unknown key %q", key), Suggest(key, names))
		}
		if slices.Contains(seen, key) {
			return s.FailAt(statement.Line, fmt.Sprintf("%q is given twice", key), "keep one")
		}
		seen = append(seen, key)
		if _, err := toml.Decode(statement.Text, into); err != nil {
			fix := "write " + describe(known[key])
			if e, ok := errors.AsType[toml.ParseError](err); ok {
				fix = e.Message
			}
			return s.FailAt(statement.Line, fmt.Sprintf("bad value for %q", key), fix)
		}
	}
	return nil
}

func describe(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Pointer:
		return describe(t.Elem())
	case reflect.Bool:
		return "true or false, without quotes"
	case reflect.Int, reflect.Float64:
		return "a number, without quotes"
	case reflect.Array:
		return fmt.Sprintf("%d whole numbers in [ ]", t.Len())
	case reflect.Slice:
		return "a list in [ ], each item " + describe(t.Elem())
	}
	return "one value in double quotes"
}
