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
