package meta

import (
	"fmt"
	"strings"
)

// ParseAssignments reads arguments of the form KEY=VALUE.
func ParseAssignments(args []string) (Fields, error) {
	given := Fields{}
	for _, arg := range args {
		key, value, ok := strings.Cut(arg, "=")
		if !ok {
			return nil, fmt.Errorf("%q is not KEY=VALUE; put a value with spaces in quotes", arg)
		}
		if err := given.Add(key, value); err != nil {
			return nil, err
		}
	}
	return given, nil
}

// Over sets the fields of f in old, and removes those that are empty in f. It is an [Edit.Change].
func (f Fields) Over(old Fields) Fields {
	for key, value := range f {
		old[key] = value
		if value == "" {
			delete(old, key)
		}
	}
	return old
}

// Fill adds those of more that f lacks. It returns the keys that a rule or a limit keeps out.
func (f Fields) Fill(more Fields) (dropped []string) {
	size := 0
	for key, value := range f {
		size += len(key) + len(value)
	}
	for _, key := range more.Keys() {
		_, has := f[key]
		switch grown := size + len(key) + len(more[key]); {
		case has:
		case checkField(key, more[key]) != nil || len(f) >= MaxFields || grown > MaxBytes:
			dropped = append(dropped, key)
		default:
			f[key], size = more[key], grown
		}
	}
	return dropped
}

// KeyFrom makes a key of another format's label, such as "Contact Name".
func KeyFrom(label string) string {
	unfit := func(r rune) bool { return (r < 'a' || r > 'z') && (r < '0' || r > '9') && r != '.' && r != '_' }
	return strings.Join(strings.FieldsFunc(Key(label), unfit), "-")
}
