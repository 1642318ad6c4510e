// Package secret decides what must stay out of an archive that may be published.
//
// It judges by names and by well-known formats, so it can miss a secret that
// has neither. Each rule also weighs the other mistake: a harmless variable or
// file that is left out can break a re-run.
package secret

import "strings"

// Variable reports whether an environment variable seems to hold a secret,
// by its name or by its value. A variable that only holds the path of a secret
// does not; see NamedFiles.
func Variable(name, value string) bool {
	if strings.TrimSpace(value) == "" {
		return false
	}
	// An exported shell function is code, whatever it is called.
	if !strings.HasPrefix(name, "BASH_FUNC_") && named(name, value) {
		return true
	}
	return inText(value)
}

// named reports whether value is a secret, given what it is called.
func named(name, value string) bool {
	if value == "" || isSwitch(value) {
		return false
	}
	switch classify(words(name)) {
	case password:
		return name != "NSS_WRAPPER_PASSWD" // stands in for /etc/passwd
	case credential:
		return !isPath(value) && !isCount(value)
	case ambiguous:
		return !isPath(value) && isRandom(value) && (name != "PWD" || value[0] != '/')
	default:
		return false
	}
}

func isSwitch(value string) bool {
	switch strings.ToLower(value) {
	case "0", "1", "true", "false", "yes", "no", "on", "off", "none", "null", "auto":
		return true
	}
	return false
}

func isCount(value string) bool {
	return len(value) < 6 && span(value, isDigit) == len(value)
}

// isPath tells a path from a base64 key, one in 64 of which starts with a slash.
func isPath(value string) bool {
	if strings.HasPrefix(value, "~/") || strings.HasPrefix(value, "./") || strings.HasPrefix(value, "../") {
		return true
	}
	return strings.HasPrefix(value, "/") && (strings.ContainsAny(value, "._- ") || !has(value, isUpper))
}

// isRandom reports whether value looks generated rather than chosen.
func isRandom(value string) bool {
	if len(value) < 16 || strings.ContainsAny(value, " <>[]") {
		return false
	}
	// Names such as "results_2024_final" change between letters and digits,
	// or between cases, only now and then.
	changes := 0
	for i := 1; i < len(value); i++ {
		a, b := value[i-1], value[i]
		if isAlnum(a) && isAlnum(b) && (isDigit(a) != isDigit(b) || isLower(a) && isUpper(b)) {
			changes++
		}
	}
	return changes >= 4
}
