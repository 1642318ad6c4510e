// Package phrase words numbers, commands and strangers' text for people, alike in every message.
package phrase

import (
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
)

// Size returns text such as "1.5 MiB".
func Size(bytes int64) string { return humanize.IBytes(uint64(max(bytes, 0))) }

// Count returns text such as "1 file" or "1,024 files".
func Count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(int64(n)) + " " + noun
}

// Join joins those of the parts that are not blank.
func Join(separator string, parts ...string) string {
	blank := func(part string) bool { return strings.TrimSpace(part) == "" }
	return strings.Join(slices.DeleteFunc(slices.Clone(parts), blank), separator)
}
