// Package xdg locates reprise's folders under the XDG base directories.
package xdg

import (
	"os"
	"os/user"
	"path/filepath"
	"strings"
)

// Data returns the default archive.
func Data() string { return under("XDG_DATA_HOME", ".local/share") }

// Config returns the folder of what must never be published with an archive.
func Config() string { return under("XDG_CONFIG_HOME", ".config") }

// Cache returns the folder of what may be deleted at any time.
func Cache() string { return under("XDG_CACHE_HOME", ".cache") }

func under(variable, fallback string) string {
	// The specification has relative values ignored.
	if dir := os.Getenv(variable); filepath.IsAbs(dir) {
		return filepath.Join(dir, "reprise")
	}
	return filepath.Join(Home(), fallback, "reprise")
}

// Home returns the user's home, also where a batch system has cleared $HOME.
func Home() string {
	if dir := os.Getenv("HOME"); dir != "" {
		return dir
	}
	if u, err := user.Current(); err == nil && u.HomeDir != "" {
		return u.HomeDir
	}
	return "/nonexistent"
}

// ExpandHome does to a leading ~ what a shell does not do after "=" or in a file.
func ExpandHome(path string) string {
	if path == "~" || strings.HasPrefix(path, "~/") {
		return Home() + path[1:]
	}
	return path
}
