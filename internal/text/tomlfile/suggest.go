package tomlfile

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Suggest returns the fix for a word that is not among the known ones.
func Suggest(word string, known []string) string {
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
	if best == "" {
		return "use one of " + strings.Join(known, ", ")
	}
	return fmt.Sprintf("did you mean %q?", best)
}
