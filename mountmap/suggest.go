package mountmap

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// suggest returns the fix for a word that is not among the known ones.
func suggest(word string, known []string) string {
	word = strings.ToLower(word)
	best, limit := "", min(2, len(word)/2)
	for _, k := range known {
		if len(word) > len(k)+limit {
			continue
		}
		if d := levenshtein.ComputeDistance(word, strings.ToLower(k)); d <= limit {
			best, limit = k, d-1
		}
	}
	if other := synonym(word); slices.Contains(known, other) {
		best = other
	}
	if best == "" {
		return "use one of " + strings.Join(known, ", ")
	}
	return fmt.Sprintf("did you mean %q?", best)
}

// synonym knows what other tools call the same things.
func synonym(word string) string {
	switch word {
	case "source", "src", "hostpath", "host_path", "bind":
		return "host"
	case "target", "dest", "destination", "mountpoint":
		return "path"
	case "rw", "write", "mode":
		return "writable"
	case "hash", "checksum", "sha":
		return "sha256"
	case "mirror", "mirrors":
		return "url"
	case "hidden":
		return "hide"
	case "catalogue":
		return "catalog"
	}
	return ""
}
