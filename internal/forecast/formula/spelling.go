package formula

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"time"
)

var (
	typography = strings.NewReplacer("−", "-", "–", "-", "×", "*", "·", "*", "≤", "<=", "≥", ">=", "\u00a0", " ")

	namespace = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\b(math|dist)\s*[:.]\s*`) })
	exponent  = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(\d)e\s*([+-])\s*(\d)`) })
	date      = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\b[12]\d{3}[/-]\d\d?[/-]\d\d?\b`) })
	thousands = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[1-9]\d{0,2},\d{3}$`) })
)

// respell turns a formula as people print and type it into the syntax of expr.
func respell(text string) (string, error) {
	text = namespace().ReplaceAllString(typography.Replace(strings.ToLower(text)), "${1}_")
	for _, day := range date().FindAllString(text, -1) {
		t, err := time.Parse("2006-1-2", strings.ReplaceAll(day, "/", "-"))
		if err != nil {
			return "", fmt.Errorf("%s is not a date; for arithmetic, put spaces in it", day)
		}
		text = strings.Replace(text, day, fmt.Sprintf("(%v)", float64(DateOf(t))), 1)
	}
	return decimalPoints(exponent().ReplaceAllString(text, "${1}e$2$3"))
}

// decimalPoints replaces each comma between digits, unless it parts the arguments of a function.
func decimalPoints(text string) (string, error) {
	const digits = "0123456789"
	out, inCall := []byte(text), []bool{false}
	for i, c := range out {
		switch {
		case c == '(':
			before := strings.TrimSpace(text[:i])
			name := before[len(strings.TrimRight(before, "abcdefghijklmnopqrstuvwxyz_"+digits)):]
			inCall = append(inCall, name != "" && name != "and" && name != "or" && name != "not")
		case c == ')' && len(inCall) > 1:
			inCall = inCall[:len(inCall)-1]
		case c == ',' && !inCall[len(inCall)-1]:
			from, to := len(strings.TrimRight(text[:i], digits)), len(text)-len(strings.TrimLeft(text[i+1:], digits))
			if number := text[from:to]; thousands().MatchString(number) {
				return "", fmt.Errorf("%s may be %s or %s", number, strings.ReplaceAll(number, ",", ""), strings.ReplaceAll(number, ",", "."))
			} else if from < i && to > i+1 {
				out[i] = '.'
			}
		}
	}
	return string(out), nil
}

// shown is the inverse of respell for a name.
func shown(name string) string {
	return strings.NewReplacer("math_", "Math:", "dist_", "Dist:").Replace(name)
}
