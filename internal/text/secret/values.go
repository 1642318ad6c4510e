package secret

import (
	"io"
	"strings"
)

// Values returns the strings in a credential file that are probably its
// secrets, so that copies of them can be noticed elsewhere.
func Values(text string) []string {
	const limit = 16
	var values []string
	for line := range strings.Lines(text) {
		fields := strings.FieldsFunc(line, func(c rune) bool { return c <= ' ' || strings.ContainsRune(`=:"',@`, c) })
		for i, field := range fields {
			labelled := i > 0 && classify(words(fields[i-1])) >= credential && !isPath(field)
			if len(values) < limit && (labelled && len(field) >= 12 || isRandom(field) && !strings.Contains(field, ".")) {
				values = append(values, field)
			}
		}
	}
	return values
}

// In reports whether r holds any of the values.
func In(r io.Reader, values []string) (bool, error) {
	if len(values) == 0 {
		return false, nil
	}
	s := NewScanner(values)
	_, err := io.Copy(s, r)
	return s.Found(), err
}
