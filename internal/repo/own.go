package repo

import (
	"os"
	"path/filepath"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/host/xdg"
)

// Like that of trust, this mark is not in the archive, whose every byte may come from a stranger.
func ownMark(id Hash) string { return filepath.Join(xdg.Config(), "recorded", id.String()) }

// MarkOwn notes that the current user has run all of a package's commands with their full rights, by recording them.
func MarkOwn(id Hash) error {
	return atomicfile.Write(ownMark(id), nil, atomicfile.Options{Mode: atomicfile.Private})
}

// IsOwn reports whether the current user has recorded a package.
func IsOwn(id Hash) bool {
	_, err := os.Stat(ownMark(id))
	return err == nil
}
