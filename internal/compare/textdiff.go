package compare

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/aymanbagabas/go-udiff"
)

// MaxDiffBytes is how much of each version TextDiff should be given.
const MaxDiffBytes = 4 << 20

const (
	maxDiffLines = 20
	maxLineRunes = 160
	// Only this much from the first difference on is compared, which bounds the time.
	diffWindow = 200
)

// TextDiff returns a short unified diff of two versions, or nothing if either is not text.
func TextDiff(recorded, now []byte) string {
	cut := len(recorded) == MaxDiffBytes || len(now) == MaxDiffBytes
	if !isText("", recorded) || !isText("", now) || cut && commonPrefix(recorded, now) == min(len(recorded), len(now)) {
		return ""
	}
	a, b := strings.SplitAfter(string(recorded), "\n"), strings.SplitAfter(string(now), "\n")
	same := 0
	for same < len(a) && same < len(b) && a[same] == b[same] {
		same++
	}
	window := func(lines []string) string {
		// Blank lines stand in for the common start, and keep the line numbers right.
		start := max(same-3, 0)
		return strings.Repeat("\n", start) + strings.Join(lines[start:min(len(lines), same+diffWindow)], "")
	}
	lines := slices.Collect(strings.Lines(udiff.Unified("recorded", "now", window(a), window(b))))
	var out strings.Builder
	for i, line := range lines[:min(len(lines), maxDiffLines)] {
		sign, text := line[:1], strings.TrimSuffix(line[1:], "\n")
		text, _ = focus(text, counterpart(lines, i))
		out.WriteString(sign + text + "\n")
	}
	if len(lines) > maxDiffLines {
		out.WriteString("…\n")
	}
	return out.String()
}

// counterpart returns the text that a line of a diff replaces or is replaced by, or nothing.
func counterpart(lines []string, i int) string {
	const heading = 2
	if i < heading || lines[i][0] != '-' && lines[i][0] != '+' {
		return ""
	}
	start := i
	for start > heading && strings.IndexByte(`-+\`, lines[start-1][0]) >= 0 {
		start--
	}
	place := 0
	var others []string
	for j := start; j < len(lines) && strings.IndexByte(`-+\`, lines[j][0]) >= 0; j++ {
		switch sign := lines[j][0]; {
		case sign == lines[i][0] && j < i:
			place++
		case sign != lines[i][0] && sign != '\\':
			others = append(others, lines[j])
		}
	}
	if place >= len(others) {
		return ""
	}
	return strings.TrimSuffix(others[place][1:], "\n")
}

// focus cuts two long texts to where they first differ, and marks the cuts.
func focus(a, b string) (string, string) {
	const before = maxLineRunes / 3
	start := commonPrefix(a, b) - before
	if start < 0 || max(utf8.RuneCountInString(a), utf8.RuneCountInString(b)) <= maxLineRunes {
		start = 0
	}
	for start > 0 && !utf8.RuneStart(a[start]) {
		start--
	}
	return excerpt(a, start), excerpt(b, start)
}

func excerpt(s string, start int) string {
	var out []byte
	if start > 0 {
		out = []byte("…")
	}
	runes := bytes.Runes([]byte(s[start:min(len(s), start+utf8.UTFMax*(maxLineRunes+1))]))
	out = append(out, string(runes[:min(len(runes), maxLineRunes)])...)
	if len(runes) > maxLineRunes {
		out = append(out, "…"...)
	}
	return string(out)
}

// Text returns the diff or, for a format that has none, the first changes in the manner of one.
func (r *Result) Text() string {
	if r.Diff != "" {
		return r.Diff
	}
	var out strings.Builder
	for _, c := range r.Changes[:min(len(r.Changes), maxDiffLines/3)] {
		out.WriteString("@@ " + c.Where + " @@\n-" + strings.ReplaceAll(c.Recorded, "\n", "\n-") + "\n+" + strings.ReplaceAll(c.Now, "\n", "\n+") + "\n")
	}
	return out.String()
}
