package image

import (
	"cmp"
	"slices"
	"strings"
)

// Limits on what a script may set. Linux takes no longer variable.
const (
	maxValue     = 128 << 10
	maxVariables = 1000
	maxNesting   = 16
)

// shell follows scripts that only set variables: NAME=WORD, with or without export, where
// a word has quotes, $NAME, ${NAME} and ${NAME:-WORD}. It gives up at anything else.
type shell struct {
	values   map[string]string
	exported []string

	rest   string // of the script
	gaveUp bool
}

func newShell(env []string) *shell {
	sh := &shell{values: map[string]string{}}
	for _, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		sh.values[name], sh.exported = value, append(sh.exported, name)
	}
	return sh
}

func (sh *shell) environ() (env []string) {
	for _, name := range sh.exported {
		if value, set := sh.values[name]; set {
			env = append(env, name+"="+value)
		}
	}
	return env
}

func (sh *shell) take(prefix string) (taken bool) {
	sh.rest, taken = strings.CutPrefix(sh.rest, prefix)
	return taken
}

// source reports whether it could follow all of a script.
func (sh *shell) source(script string) bool {
	for sh.rest = script; !sh.gaveUp; {
		sh.rest = strings.TrimLeft(sh.rest, " \t\n")
		switch {
		case sh.rest == "":
			return true
		case sh.take("#"):
			_, sh.rest, _ = strings.Cut(sh.rest, "\n")
		default:
			sh.statement()
		}
	}
	return false
}

func (sh *shell) statement() {
	exports := sh.take("export ")
	sh.rest = strings.TrimLeft(sh.rest, " \t")
	name := sh.name()
	assigns := sh.take("=")
	if assigns {
		sh.values[name] = sh.word(" \t\n;", false, 0)
	}
	if exports && !slices.Contains(sh.exported, name) {
		sh.exported = append(sh.exported, name)
	}
	sh.rest = strings.TrimLeft(sh.rest, " \t")
	ends := sh.take(";") || sh.rest == "" || sh.rest[0] == '\n' || sh.rest[0] == '#'
	sh.gaveUp = sh.gaveUp || !ends || !assigns && !exports || len(sh.values)+len(sh.exported) > 2*maxVariables
}

func (sh *shell) name() string {
	after := strings.TrimLeft(sh.rest, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_")
	name := sh.rest[:len(sh.rest)-len(after)]
	sh.rest, sh.gaveUp = after, sh.gaveUp || name == "" || name[0] <= '9'
	return name
}

// word expands the text up to one of ends, which it leaves.
func (sh *shell) word(ends string, quoted bool, depth int) string {
	var word strings.Builder
	for sh.rest != "" && !strings.Contains(ends, sh.rest[:1]) && !sh.gaveUp {
		word.WriteString(sh.piece(quoted, depth))
		sh.gaveUp = sh.gaveUp || word.Len() > maxValue || depth > maxNesting
	}
	return word.String()
}

func (sh *shell) piece(quoted bool, depth int) (text string) {
	closed := true
	switch c := sh.rest[:1]; {
	case sh.take(`"`):
		text = sh.word(`"`, true, depth+1)
		closed = sh.take(`"`)
	case !quoted && sh.take("'"):
		text, sh.rest, closed = strings.Cut(sh.rest, "'")
	case sh.take("\\\n"):
	case c == `\` && len(sh.rest) > 1 && (!quoted || strings.ContainsAny(sh.rest[1:2], "$`\"\\")):
		text, sh.rest = sh.rest[1:2], sh.rest[2:]
	case sh.take("${"):
		text = sh.values[sh.name()]
		if sh.take(":-") {
			text = cmp.Or(text, sh.word("}", quoted, depth+1))
		}
		closed = sh.take("}")
	case sh.take("$"):
		text = sh.values[sh.name()]
	default:
		text, sh.rest, closed = c, sh.rest[1:], c != "`" && (quoted || !strings.ContainsAny(c, "&|<>()~"))
	}
	sh.gaveUp = sh.gaveUp || !closed
	return text
}
