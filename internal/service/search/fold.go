// Package search finds words in what is said about a package, in its software and in the names of its files.
package search

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// plainLetters are for those whose marks Unicode does not take apart.
var plainLetters = map[rune]string{'ß': "ss", 'æ': "ae", 'œ': "oe", 'ø': "o", 'ł': "l", 'đ': "d", 'ð': "d", 'þ': "th", 'ı': "i", 'ς': "σ"}

// Fold returns text without what people vary when they type it: case, accents, quotation marks, kinds of dash, and extra spaces.
func Fold(text string) string {
	var folded strings.Builder
	for _, r := range strings.ToLower(norm.NFKD.String(strings.ReplaceAll(text, "´", ""))) {
		switch plain, special := plainLetters[r]; {
		case special:
			folded.WriteString(plain)
		case unicode.In(r, unicode.Mn, unicode.Cf, unicode.Quotation_Mark) || r == '`' || r == 'ʼ':
		case unicode.Is(unicode.Dash, r):
			folded.WriteByte('-')
		default:
			folded.WriteRune(r)
		}
	}
	return strings.Join(strings.Fields(folded.String()), " ")
}
