package mountmap

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"example.org/reprise/internal/text/tomlfile"
)

// A table is one [[mount]] or [[redirect]].
type table struct {
	name   string
	pos    Position
	fields []field // in the order written
}

// A field is a key with its value, whose type is the typist's choice until checked.
type field struct {
	key   string
	value any
	pos   Position
}

func readTables(name, text string) ([]table, error) {
	statements, err := tomlfile.Statements(text)
	if err != nil {
		return nil, syntaxError(name, err)
	}
	var tables []table
	headed := false
	for _, s := range statements {
		f, err := decodeField(name, s)
		if err != nil {
			return nil, err
		}
		if headed && s.Text[0] != '[' {
			last := &tables[len(tables)-1]
			last.fields = append(last.fields, f)
			continue
		}
		opened, err := openTables(s, f)
		if err != nil {
			return nil, err
		}
		tables, headed = append(tables, opened...), s.Text[0] == '['
	}
	return tables, nil
}

func decodeField(name string, s tomlfile.Statement) (field, error) {
	f := field{pos: Position{name, s.Line}}
	var one map[string]any
	if _, err := toml.Decode(s.Text, &one); err != nil || len(one) != 1 {
		return f, f.pos.fail("not valid TOML", "put each key and each [[mount]] on a line of its own")
	}
	for key, value := range one {
		f.key, f.value = strings.ToLower(key), value
	}
	return f, nil
}

// openTables returns the tables that a header, or a top-level mount = [{…}], starts.
func openTables(s tomlfile.Statement, f field) ([]table, error) {
	if names := []string{"mount", "redirect"}; !slices.Contains(names, f.key) {
		switch {
		case s.Text[0] == '[':
			return nil, f.pos.fail(fmt.Sprintf("unknown table %q", f.key), suggest(f.key, names))
		case slices.Contains(mountKeys(), f.key):
			return nil, f.pos.fail(fmt.Sprintf("key %q is outside any rule", f.key), "put [[mount]] on the line above")
		}
		return nil, f.pos.fail(fmt.Sprintf("unknown key %q", f.key), "a map holds only [[mount]] tables")
	}
	wrong := f.pos.fail(fmt.Sprintf("%q is not a list of tables", f.key), fmt.Sprintf("write [[%s]], with two brackets", f.key))
	switch list := f.value.(type) {
	case []map[string]any:
		return []table{{name: f.key, pos: f.pos}}, nil
	case []any:
		tables := make([]table, len(list))
		for i, item := range list {
			values, ok := item.(map[string]any)
			if !ok || i >= len(s.Tables) {
				return nil, wrong
			}
			t := table{name: f.key, pos: Position{f.pos.File, s.Tables[i]}}
			for _, key := range slices.Sorted(maps.Keys(values)) {
				t.fields = append(t.fields, field{strings.ToLower(key), values[key], t.pos})
			}
			tables[i] = t
		}
		return tables, nil
	}
	return nil, wrong
}

func (t table) get(key string) (field, bool) {
	i := slices.IndexFunc(t.fields, func(f field) bool { return f.key == key })
	if i < 0 {
		return field{}, false
	}
	return t.fields[i], true
}

func (t table) checkKeys(known []string) error {
	for i, f := range t.fields {
		if slices.ContainsFunc(t.fields[:i], func(earlier field) bool { return earlier.key == f.key }) {
			return f.pos.fail(fmt.Sprintf("%q is given twice", f.key), "keep one")
		}
		if slices.Contains(known, f.key) {
			continue
		}
		fix := suggest(f.key, known)
		if slices.Contains([]string{"readonly", "read_only", "read-only", "ro"}, f.key) {
			fix = "a rule is read-only unless it has writable = true"
		}
		return f.pos.fail(fmt.Sprintf("unknown key %q", f.key), fix)
	}
	return nil
}

func (f field) text() (string, error) {
	s, ok := f.value.(string)
	if !ok {
		return "", f.wrongType("a string", "put one value in double quotes")
	}
	return s, nil
}

// texts accepts one string or a list of them.
func (f field) texts() ([]string, error) {
	list, ok := f.value.([]any)
	if !ok {
		list = []any{f.value}
	}
	out := make([]string, len(list))
	for i, item := range list {
		out[i], ok = item.(string)
		if !ok {
			return nil, f.wrongType("a string or a list of strings", "put each value in double quotes")
		}
	}
	return out, nil
}

func (f field) flag() (bool, error) {
	b, ok := f.value.(bool)
	if !ok {
		return false, f.wrongType("true or false", fmt.Sprintf("write %s = true, without quotes", f.key))
	}
	return b, nil
}

func (f field) byteCount() (int64, error) {
	n, ok := f.value.(int64)
	if !ok || n < 0 {
		return 0, f.wrongType("a whole number of bytes", "write it without quotes, sign or unit, or leave it out")
	}
	return n, nil
}

func (f field) wrongType(want, fix string) error {
	return f.pos.fail(fmt.Sprintf("%q must be %s", f.key, want), fix)
}
