package secret

import (
	"path"
	"slices"
	"strings"
)

// Arguments returns the indexes of the arguments that seem to carry a secret or
// that contain one of the known values. For "--token x" that is the index of x.
func Arguments(argv, known []string) []int {
	var found []int
	var c command
	for i, arg := range argv {
		isIn := func(value string) bool { return mentions(arg, value) }
		if c.next(arg) || inText(arg) || slices.ContainsFunc(known, isIn) {
			found = append(found, i)
		}
	}
	return found
}

// mentions reports whether arg contains value. A short value turns up inside
// other words by chance, so it has to stand alone.
func mentions(arg, value string) bool {
	if len(value) >= minLength {
		return strings.Contains(arg, value)
	}
	for start := 0; value != "" && start+len(value) <= len(arg); start++ {
		end := start + len(value)
		if arg[start:end] == value && (start == 0 || !isAlnum(arg[start-1])) && (end == len(arg) || !isAlnum(arg[end])) {
			return true
		}
	}
	return false
}

// A command follows a command line word by word, for the secrets that only an
// earlier word gives away.
type command struct {
	program  string // the latest program whose own options take secrets
	previous string
}

// next reports whether word carries a secret.
func (c *command) next(word string) bool {
	option, value := c.previous, word
	c.previous = word
	if strings.HasPrefix(word, "-") {
		option, value = splitOption(word)
		return isLiteral(value) && c.takesSecret(option, value, true)
	}
	if strings.HasPrefix(option, "-") && isLiteral(value) && c.takesSecret(option, value, false) {
		if c.program == "sshpass" {
			c.program = "" // the next -p is the port of ssh
		}
		return true
	}
	switch program := path.Base(word); program {
	case "curl", "mysql", "mysqldump", "mysqladmin", "mariadb", "mariadb-dump", "sshpass", "redis-cli", "openssl", "login":
		c.program = program
	case "ssh", "scp", "rsync":
		c.program = ""
	}
	return false
}

// splitOption parts --name=value and -nvalue.
func splitOption(word string) (option, value string) {
	if strings.HasPrefix(word, "--") || len(word) < 2 {
		option, value, _ = strings.Cut(word, "=")
		return option, value
	}
	return word[:2], word[2:]
}

func (c *command) takesSecret(option, value string, attached bool) bool {
	switch c.program {
	case "curl":
		// Short options can be bundled, as in -sSu.
		bundled := !strings.HasPrefix(option, "--") && hasSuffix(option, "u", "U")
		if bundled || option == "--user" || option == "--proxy-user" {
			_, pass, _ := strings.Cut(value, ":")
			return isLiteral(pass)
		}
	case "mysql", "mysqldump", "mysqladmin", "mariadb", "mariadb-dump":
		if option == "-p" || option == "--password" {
			return attached // alone it prompts, and the next word is a database
		}
	case "sshpass", "login":
		if option == "-p" {
			return true
		}
	case "redis-cli":
		if option == "-a" {
			return true
		}
	case "openssl":
		if strings.HasPrefix(option, "-pass") {
			return strings.HasPrefix(value, "pass:") && isLiteral(value[len("pass:"):])
		}
	}
	if strings.Contains(option, "=") || hasPrefix(option, "--no-", "--ask-", "--prompt-", "--with-", "--show-") {
		return false // already has its value, or takes none
	}
	return named(option, value)
}
