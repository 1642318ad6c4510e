package pronom

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// pattern is a run of tests on consecutive bytes.
type pattern struct {
	tests []test
	width int
}

// test is met by one of some texts of equal length, by a range, or by a bit mask.
type test struct {
	oneOf     [][]byte
	low, high []byte
	mask      []byte
	anyBit    bool
	not       bool
}

func (t *test) width() int {
	if t.oneOf != nil {
		return len(t.oneOf[0])
	}
	return max(len(t.low), len(t.mask))
}

func (t *test) holds(b []byte) bool {
	met := !t.anyBit
	switch {
	case t.oneOf != nil:
		met = slices.ContainsFunc(t.oneOf, func(text []byte) bool { return bytes.Equal(text, b) })
	case t.low != nil:
		met = bytes.Compare(t.low, b) <= 0 && bytes.Compare(b, t.high) <= 0
	default:
		for i, m := range t.mask {
			met = t.anyBit && (met || b[i]&m != 0) || !t.anyBit && met && b[i]&m == m
		}
	}
	return met != t.not
}

func (p *pattern) matches(b []byte) bool {
	for i := range p.tests {
		t := &p.tests[i]
		if !t.holds(b[:t.width()]) {
			return false
		}
		b = b[t.width():]
	}
	return true
}

// literal returns the bytes that every match starts with.
func (p *pattern) literal() []byte {
	if t := p.tests[0]; len(t.oneOf) == 1 && !t.not {
		return t.oneOf[0]
	}
	return nil
}

// parsePattern reads hexadecimal digits, 'text', (a|b), ??, and in brackets a range, a &mask, a ~mask or the ! of one.
func parsePattern(text string) (p pattern, err error) {
	for rest := strings.TrimSpace(text); rest != "" && err == nil; rest = strings.TrimSpace(rest) {
		var t test
		var run []byte
		switch rest[0] {
		case '[':
			t, rest, err = parseBrackets(rest[1:])
		case '(':
			t, rest, err = parseChoice(rest)
		case '?':
			t, rest = test{mask: []byte{0}}, strings.TrimPrefix(rest[1:], "?")
		default:
			run, rest, err = parseBytes(rest)
			t.oneOf = [][]byte{run}
		}
		p.tests, p.width = append(p.tests, t), p.width+t.width()
	}
	if err != nil || p.width == 0 {
		return p, fmt.Errorf("the sequence %.80q cannot be read", text)
	}
	return p, nil
}

var errSyntax = errors.New("syntax")

// parseBytes reads at least one byte, and stops at anything that is neither digits nor text.
func parseBytes(text string) (run []byte, rest string, err error) {
	for rest = text; ; {
		rest = strings.TrimSpace(rest)
		if quoted, ok := strings.CutPrefix(rest, "'"); ok {
			word, after, closed := strings.Cut(quoted, "'")
			if !closed {
				return nil, "", errSyntax
			}
			for _, r := range word {
				run = append(run, byte(r)) // Latin-1
			}
			rest = after
		} else if b, err := hex.DecodeString(rest[:min(2, len(rest))]); err == nil && len(b) == 1 {
			run, rest = append(run, b[0]), rest[2:]
		} else if len(run) == 0 {
			return nil, "", errSyntax
		} else {
			return run, rest, nil
		}
	}
}

func parseChoice(text string) (t test, rest string, err error) {
	for rest = text; len(t.oneOf) == 0 || strings.HasPrefix(rest, "|"); {
		var run []byte
		run, rest, err = parseBytes(rest[1:])
		if err != nil || t.oneOf != nil && len(run) != t.width() {
			return t, "", errSyntax
		}
		t.oneOf = append(t.oneOf, run)
	}
	return closing(t, rest, ")")
}

func parseBrackets(text string) (t test, rest string, err error) {
	rest, t.not = strings.CutPrefix(text, "!")
	rest, allBits := strings.CutPrefix(rest, "&")
	rest, t.anyBit = strings.CutPrefix(rest, "~")
	first, rest, err := parseBytes(rest)
	switch {
	case err != nil:
		return t, "", err
	case allBits || t.anyBit:
		t.mask = first
	case strings.HasPrefix(rest, ":") || strings.HasPrefix(rest, "-"):
		t.high, rest, err = parseBytes(rest[1:])
		if err != nil || len(t.high) != len(first) {
			return t, "", errSyntax
		}
		t.low = first
	default:
		t.oneOf = [][]byte{first}
	}
	return closing(t, rest, "]")
}

func closing(t test, text, mark string) (test, string, error) {
	rest, closed := strings.CutPrefix(text, mark)
	if !closed {
		return t, "", errSyntax
	}
	return t, rest, nil
}
