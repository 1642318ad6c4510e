package scenario

import (
	"strings"
	"unicode"

	"example.org/reprise/internal/text/textfile"
)

// entry is a key's value. An absent key has none, and the place of its section.
type entry struct {
	Place
	key, value string
	used       bool
}

// section keeps its lines and may be repeated, which INI libraries do not allow for.
type section struct {
	Place
	kind     string
	entries  []*entry
	asked    []string // keys
	children []*section
}

// parentOf lists the kinds of section. A name may end in a number.
var parentOf = map[string]string{
	"repository": "", "ingest": "", "filetype": "", "version": "filetype",
	"migrationrule": "", "destination": "migrationrule", "tool": "", "deletionrule": "",
}

var synonyms = map[string]string{"destinationformat": "destination", "migrationdestination": "destination", "migrationtool": "tool"}

// fold drops what people vary in a name.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || unicode.IsSpace(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, name)
}

func readINI(path string) (sections []*section, err error) {
	text, err := textfile.Read(path, maxFile)
	if err != nil {
		return nil, err
	}
	var current *section
	lines := strings.Split(text, "\n")
	for i := 0; i < len(lines); i++ {
		at, parts := Place{path, i + 1}, []string{uncommented(lines[i])}
		for last := 0; strings.HasSuffix(parts[last], `\`) && i+1 < len(lines); last++ {
			i++
			parts[last] = strings.TrimSuffix(parts[last], `\`)
			parts = append(parts, uncommented(lines[i]))
		}
		line := strings.Join(parts, " ")
		switch key, value, isEntry := strings.Cut(line, "="); {
		case line == "":
		case line[0] == '[' && line[len(line)-1] == ']':
			current = &section{Place: at, kind: strings.TrimRight(fold(line[1:len(line)-1]), "0123456789")}
			sections, err = attach(sections, current)
			if err != nil {
				return nil, err
			}
		case !isEntry:
			return nil, at.Errorf("%.60q is neither a [section] nor key = value", line)
		case current == nil:
			return nil, at.Errorf("a [section] has to come first")
		default:
			current.entries = append(current.entries, &entry{Place: at, key: strings.TrimSpace(key), value: unquoted(value)})
		}
	}
	return sections, nil
}

func attach(sections []*section, s *section) ([]*section, error) {
	if usual, ok := synonyms[s.kind]; ok {
		s.kind = usual
	}
	switch parent, known := parentOf[s.kind]; {
	case !known:
		return nil, s.Errorf("unknown section %.60q; there are repository, ingest, filetype, version, migrationrule, destination, tool and deletionrule", s.kind)
	case parent == "":
		return append(sections, s), nil
	case len(sections) == 0 || sections[len(sections)-1].kind != parent:
		return nil, s.Errorf("a [%s] has to follow its [%s]", s.kind, parent)
	}
	last := sections[len(sections)-1]
	last.children = append(last.children, s)
	return sections, nil
}

func uncommented(line string) string {
	for i, c := range []byte(line) {
		if (c == ';' || c == '#') && (i == 0 || line[i-1] == ' ' || line[i-1] == '\t') {
			return strings.TrimSpace(line[:i])
		}
	}
	return strings.TrimSpace(line)
}

// unquoted also drops the backslashes that Java's INI writers add.
func unquoted(value string) string {
	value = strings.TrimSpace(value)
	for _, pair := range [][2]string{{`"`, `"`}, {"'", "'"}, {"“", "”"}} {
		if inner, ok := strings.CutPrefix(value, pair[0]); ok && strings.HasSuffix(inner, pair[1]) {
			value = strings.TrimSpace(strings.TrimSuffix(inner, pair[1]))
		}
	}
	return strings.NewReplacer(`\:`, ":", `\=`, "=").Replace(value)
}
