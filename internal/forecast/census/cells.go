package census

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

var (
	grouped  = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(-?\d{1,3}(?:[^\deE]{1,3}\d{3})+)(?:[.,]00?)?$`) })
	fullYear = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?:^|\D)([12]\d{3})(?:\D|$)`) })
)

func parseNumber(text string) (float64, bool) {
	x, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return x, err == nil && math.Abs(x) < 1e15
}

// parseSize reads bytes as a spreadsheet shows them. They are whole, so any mark before three digits parts thousands.
func parseSize(text string) (int64, error) {
	if size, err := strconv.ParseInt(text, 10, 50); err == nil || text == "" {
		return size, nil
	}
	number := text
	if m := grouped().FindStringSubmatch(text); m != nil {
		number = strings.Join(strings.FieldsFunc(m[1], func(r rune) bool { return (r < '0' || r > '9') && r != '-' }), "")
	}
	size, ok := parseNumber(number)
	if !ok || size != math.Round(size) {
		return 0, fmt.Errorf("the size %.40q is not a number of bytes", text)
	}
	return int64(size), nil
}

// parseYear finds the year of a date, which is the same whether the day or the month comes first. It is 0 for no date.
func parseYear(text string) (int, error) {
	for _, layout := range []string{"20060102", "200601021504", "20060102150405", "20060102T150405"} {
		if t, err := time.Parse(layout, strings.TrimSuffix(text, "Z")); err == nil && t.Year() >= 1900 && t.Year() < 2100 {
			return t.Year(), nil
		}
	}
	switch x, isNumber := parseNumber(text); {
	case text == "" || isNumber && x == 0:
		return 0, nil
	case isNumber && x > 1e10:
		return time.UnixMilli(int64(x)).UTC().Year(), nil
	case isNumber && x > 1e8:
		return time.Unix(int64(x), 0).UTC().Year(), nil
	case isNumber && x > 1e4 && x < 1e5: // a spreadsheet's days
		return time.Date(1899, 12, 30+int(x), 0, 0, 0, 0, time.UTC).Year(), nil
	}
	if m := fullYear().FindStringSubmatch(text); m != nil {
		return strconv.Atoi(m[1])
	}
	return 0, fmt.Errorf("it is not clear which part of the date %.40q is the year; save the file with years of four digits", text)
}
