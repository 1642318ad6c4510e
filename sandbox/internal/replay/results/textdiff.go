package results

import (
	"bytes"
	"fmt"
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
	if !isText(recorded) || !isText(now) {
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
	var out strings.Builder
	lines := strings.Split(strings.TrimSuffix(udiff.Unified("recorded", "now", window(a), window(b)), "\n"), "\n")
	for i, line := range lines {
		if i == maxDiffLines {
			out.WriteString("…\n")
			break
		}
		if line != "" {
			fmt.Fprintf(&out, "%.*s\n", maxLineRunes, line)
		}
	}
	return out.String()
}

func isText(data []byte) bool {
	if len(data) == MaxDiffBytes {
		data = data[:bytes.LastIndexByte(data, '\n')+1] // it was cut, perhaps within a character
	}
	return utf8.Valid(data) && bytes.IndexByte(data, 0) < 0
}
