package remote

import (
	"crypto/rand"
	"strings"
)

// temporaryPrefix begins the name of a file that is still being written.
const temporaryPrefix = ".reprise-tmp-"

func temporaryBeside(path string) string {
	return below(parent(path), temporaryPrefix+rand.Text())
}

func isTemporary(path string) bool {
	return strings.HasPrefix(path[strings.LastIndex(path, "/")+1:], temporaryPrefix)
}

// parent is path.Dir without the cleaning; see below for why.
func parent(path string) string {
	switch i := strings.LastIndex(strings.TrimRight(path, "/"), "/"); {
	case i > 0:
		return path[:i]
	case strings.HasPrefix(path, "/"):
		return "/"
	default:
		return "."
	}
}
