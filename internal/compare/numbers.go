package compare

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// leastApart stands for numbers that are written differently and that a float64 cannot tell apart.
const leastApart = 1e-16

// apart returns the relative difference of two numbers that are not written alike.
// It reports false if one is not finite.
func apart(a, b float64) (float64, bool) {
	if math.IsNaN(a) || math.IsNaN(b) || math.IsInf(a, 0) || math.IsInf(b, 0) {
		return 0, false
	}
	if a == b {
		return leastApart, true
	}
	scale := max(math.Abs(a), math.Abs(b))
	difference := math.Abs(a-b) / scale
	if math.IsInf(difference, 0) {
		difference = math.Abs(a/scale - b/scale)
	}
	return difference, true
}

// numbersApart returns the largest relative difference between the numbers of
// two texts, and false if they differ in anything else. The spaces that pad a
// number change with its width, and do not count.
func numbersApart(a, b []byte, point byte) (float64, bool) {
	largest := 0.0
	for i, j := 0, 0; ; {
		startA, endA := nextNumber(a, i, point)
		startB, endB := nextNumber(b, j, point)
		if !bytes.Equal(bytes.Trim(a[i:startA], " "), bytes.Trim(b[j:startB], " ")) {
			return 0, false
		}
		if startA == endA || startB == endB {
			return largest, startA == endA && startB == endB && largest > 0
		}
		if x, y := a[startA:endA], b[startB:endB]; !bytes.Equal(x, y) {
			relative, ok := apart(parseNumber(x), parseNumber(y))
			if !ok {
				return 0, false
			}
			largest = max(largest, relative)
		}
		i, j = endA, endB
	}
}

var plainNotation = strings.NewReplacer(",", ".", "D", "e", "d", "e")

// parseNumber returns NaN for what a float64 cannot hold.
func parseNumber(text []byte) float64 {
	plain := strings.ToLower(plainNotation.Replace(string(text)))
	x, err := strconv.ParseFloat(plain, 64)
	digits, _, _ := strings.Cut(plain, "e")
	if err != nil || math.Abs(x) < 0x1p-1022 && strings.ContainsAny(digits, "123456789") {
		return math.NaN()
	}
	return x
}

// nextNumber finds the first number from i on, or returns the end of s twice.
func nextNumber(s []byte, i int, point byte) (start, end int) {
	for i < len(s) {
		end, whole := scanNumber(s, i, point)
		if end > i && standsAlone(s, i, end, whole) {
			return i, end
		}
		if isDigit(s, i) {
			i = end
		} else {
			i++
		}
	}
	return len(s), len(s)
}

// scanNumber returns the end of the number at i, or i, and whether it has digits only.
func scanNumber(s []byte, i int, point byte) (end int, whole bool) {
	start := i
	if isOneOf(s, i, "+-") {
		i++
	}
	end = skipDigits(s, i)
	whole = true
	if isOneOf(s, end, string(point)) && (end > i || isDigit(s, end+1)) {
		end, whole = skipDigits(s, end+1), false
	}
	if end == i {
		return start, false
	}
	if isOneOf(s, end, "eEdD") {
		exponent := end + 1
		if isOneOf(s, exponent, "+-") {
			exponent++
		}
		if isDigit(s, exponent) {
			return skipDigits(s, exponent), false
		}
	}
	return end, whole
}

// standsAlone tells a quantity from digits in a name, a hash, a version, a date or a time.
func standsAlone(s []byte, start, end int, whole bool) bool {
	const joints = ".-:/"
	switch {
	case isWord(s, start-1) || isOneOf(s, start-1, "."):
		return false
	case isOneOf(s, start-1, joints) && isDigit(s, start-2), isOneOf(s, start-1, "-") && isWord(s, start-2):
		return false
	case isOneOf(s, end, joints) && isDigit(s, end+1):
		return false
	case whole && isOneOf(s, start, "0") && end > start+1:
		return false // 007 is a label, or what follows a decimal comma
	default:
		// A unit may follow a fraction.
		return !isWord(s, end) || bytes.ContainsAny(s[start:end], ".,")
	}
}

func skipDigits(s []byte, i int) int {
	for isDigit(s, i) {
		i++
	}
	return i
}

func isDigit(s []byte, i int) bool { return i >= 0 && i < len(s) && s[i] >= '0' && s[i] <= '9' }

func isOneOf(s []byte, i int, set string) bool {
	return i >= 0 && i < len(s) && strings.IndexByte(set, s[i]) >= 0
}

func isWord(s []byte, i int) bool {
	return isDigit(s, i) || i >= 0 && i < len(s) && (s[i] == '_' || s[i]|0x20 >= 'a' && s[i]|0x20 <= 'z')
}

// ErrTolerance is the error for a tolerance that is out of range.
var ErrTolerance = errors.New("a tolerance is a relative difference from 0 to below 1, such as 1e-9")

// CheckTolerance refuses a tolerance under which any number would equal zero.
func CheckTolerance(tolerance float64) error {
	if tolerance >= 0 && tolerance < 1 {
		return nil
	}
	return fmt.Errorf("%w, not %v", ErrTolerance, tolerance)
}

// Accepting returns a tolerance that accepts a relative difference, or 0 if none
// does. Up to 0.9 it is the smallest with one digit.
func Accepting(relative float64) float64 {
	for exponent := -16; exponent < 0; exponent++ {
		for digit := 1; digit <= 9; digit++ {
			if tolerance := parseNumber(fmt.Appendf(nil, "%de%d", digit, exponent)); tolerance >= relative {
				return tolerance
			}
		}
	}
	if relative < 1 {
		return relative
	}
	return 0
}
