package software

import (
	"path/filepath"
	"strings"
)

// An alias is a directory that packages list under one name and that really has
// another, as /lib is /usr/lib where /usr is merged. Both end in a slash.
type alias struct{ listed, actual string }

// actual spells a listed path as it really is.
func actual(path string, aliases []alias) string {
	for _, a := range aliases {
		if rest, ok := strings.CutPrefix(path, a.listed); ok {
			return a.actual + rest
		}
	}
	return path
}

// findAliases checks the directories that distributions turn into symlinks.
// Checking every listed directory would cost more than building the index.
func findAliases(root string) []alias {
	var aliases []alias
	for _, dir := range []string{
		"/bin", "/sbin", "/lib", "/lib32", "/lib64", "/libx32", "/libo32", "/usr/sbin", "/usr/lib64", "/opt",
	} {
		target, err := filepath.EvalSymlinks(filepath.Join(root, dir))
		if err != nil {
			continue
		}
		if actual := strings.TrimPrefix(target, strings.TrimSuffix(root, "/")); actual != dir {
			aliases = append(aliases, alias{dir + "/", actual + "/"})
		}
	}
	return aliases
}
