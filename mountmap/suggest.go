package mountmap

import (
	"slices"
	"strings"

	"example.org/reprise/internal/text/tomlfile"
)

// suggest returns the fix for a word that is not among the known ones.
func suggest(word string, known []string) string {
	if other := synonym(strings.ToLower(word)); slices.Contains(known, other) {
		word = other
	}
	return tomlfile.Suggest(word, known)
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
