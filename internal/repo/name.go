package repo

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

const maxNamePart = 128

// Name is a package's name as people type it: [collection/]name[@version].
type Name struct {
	Collection string // empty if not given
	Name       string
	Number     int // 0 if not given
}

// ParseName reads a name. It forgives the slash that a shell's completion adds.
func ParseName(text string) (Name, error) {
	var n Name
	rest, number, versioned := strings.Cut(strings.TrimSuffix(text, "/"), "@")
	if versioned {
		var err error
		if n.Number, err = strconv.Atoi(number); err != nil || n.Number < 1 {
			return Name{}, fmt.Errorf("bad name %q: after @ comes a version number, such as @1", text)
		}
	}
	parts := strings.SplitN(rest, "/", 2)
	for _, part := range parts {
		if err := checkNamePart(part); err != nil {
			return Name{}, fmt.Errorf("bad name %.140q: %w", text, err)
		}
	}
	n.Name = parts[len(parts)-1]
	if len(parts) == 2 {
		n.Collection = parts[0]
	}
	return n, nil
}

// ParseNewName reads the name of a package that is about to be written, which
// is in the given collection unless it says otherwise.
func ParseNewName(text, collection string) (Name, error) {
	n, err := ParseName(text)
	if err == nil && n.Number != 0 {
		return Name{}, fmt.Errorf("bad name %q: versions are numbered by themselves, so leave out the @%d", text, n.Number)
	}
	if n.Collection == "" {
		n.Collection = collection
	}
	return n, err
}

// checkNamePart keeps to what is safe in a path, a URL and a shell, on any file system.
func checkNamePart(part string) error {
	if part == "" || len(part) > maxNamePart {
		return fmt.Errorf("a name is [collection/]name, each of 1 to %d characters", maxNamePart)
	}
	if part[0] == '.' || part[0] == '-' {
		return errors.New("it may not start with . or -")
	}
	for _, c := range part {
		if (c < 'a' || c > 'z') && (c < 'A' || c > 'Z') && (c < '0' || c > '9') && !strings.ContainsRune("._+-", c) {
			return fmt.Errorf("%q is not allowed; use ASCII letters, digits and . _ + -", c)
		}
	}
	return nil
}

func (n Name) String() string {
	text := n.Name
	if n.Collection != "" {
		text = n.Collection + "/" + text
	}
	if n.Number != 0 {
		text += "@" + strconv.Itoa(n.Number)
	}
	return text
}

// Compare orders names as `reprise ls` does.
func (n Name) Compare(other Name) int {
	return cmp.Or(cmp.Compare(n.Collection, other.Collection), cmp.Compare(n.Name, other.Name), cmp.Compare(n.Number, other.Number))
}

// Newest returns n without its version number.
func (n Name) Newest() Name { return Name{Collection: n.Collection, Name: n.Name} }

// MarshalText implements encoding.TextMarshaler.
func (n Name) MarshalText() ([]byte, error) { return []byte(n.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (n *Name) UnmarshalText(text []byte) (err error) {
	*n, err = ParseName(string(text))
	return err
}
