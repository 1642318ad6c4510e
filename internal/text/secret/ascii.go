package secret

import (
	"slices"
	"strings"
)

// The formats are matched without regular expressions, because compiling them
// would be paid for at the start of every recording.

func isUpper(c byte) bool { return 'A' <= c && c <= 'Z' }
func isLower(c byte) bool { return 'a' <= c && c <= 'z' }
func isDigit(c byte) bool { return '0' <= c && c <= '9' }
func isAlnum(c byte) bool { return isUpper(c) || isLower(c) || isDigit(c) }

// isWord holds for the base64url alphabet, which also spells most names.
func isWord(c byte) bool { return isAlnum(c) || c == '_' || c == '-' }

// span returns how many bytes at the start of s satisfy in.
func span(s string, in func(byte) bool) int {
	for i := range len(s) {
		if !in(s[i]) {
			return i
		}
	}
	return len(s)
}

func has(s string, in func(byte) bool) bool {
	return span(s, func(c byte) bool { return !in(c) }) < len(s)
}

// until returns s up to the first of the bytes in stops.
func until(s, stops string) string {
	if i := strings.IndexAny(s, stops); i >= 0 {
		return s[:i]
	}
	return s
}

func hasPrefix(s string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(s, p) })
}

func hasSuffix(s string, suffixes ...string) bool {
	return slices.ContainsFunc(suffixes, func(p string) bool { return strings.HasSuffix(s, p) })
}
