// Package results tells what a re-run wrote, compares that with the recording,
// and hands it to the user.
package results

import (
	"path"
	"slices"
	"strings"

	"example.org/reprise/internal/host/hostfs"
)

// Caches knows the places where programs keep what only saves them time.
type Caches struct {
	dir  string
	dirs []string
}

// NewCaches returns the caches of a run with the given directory and environment.
func NewCaches(dir string, env []string) Caches {
	c := Caches{dir: dir, dirs: []string{"/var/cache"}}
	for _, variable := range env {
		switch name, value, _ := strings.Cut(variable, "="); {
		case !path.IsAbs(value):
		case name == "HOME":
			for _, sub := range []string{".ccache", ".nv/ComputeCache", ".npm/_cacache", ".npm/_logs", ".julia/compiled", ".julia/logs",
				".fontconfig", ".triton/cache", ".theano", ".pytensor", ".bash_history", ".python_history", ".lesshst", ".wget-hsts",
				".octave_hist", ".local/share/octave/history"} {
				c.dirs = append(c.dirs, path.Join(value, sub))
			}
		case slices.Contains([]string{"XDG_CACHE_HOME", "PYTHONPYCACHEPREFIX", "MPLCONFIGDIR", "NUMBA_CACHE_DIR", "CCACHE_DIR", "GOCACHE"}, name):
			c.dirs = append(c.dirs, path.Clean(value))
		}
	}
	// What a run writes where it works is a result, wherever that is.
	c.dirs = slices.DeleteFunc(c.dirs, func(cache string) bool { return hostfs.Within(dir, cache) })
	return c
}

// Equal reports whether two runs have the same caches.
func (c Caches) Equal(other Caches) bool {
	return c.dir == other.dir && slices.Equal(c.dirs, other.dirs)
}

// Hold reports whether a path is, or lies in, a cache.
func (c Caches) Hold(p string) bool {
	if slices.ContainsFunc(c.dirs, func(cache string) bool { return hostfs.Within(p, cache) }) {
		return true
	}
	if hostfs.Within(p, c.dir) {
		p = p[len(c.dir):]
	}
	for name := range strings.SplitSeq(p, "/") {
		if name == "__pycache__" || name == ".cache" || name == ".pytest_cache" || name == ".mypy_cache" || strings.HasPrefix(name, "hsperfdata_") {
			return true
		}
	}
	return strings.Contains(p+"/", "/var/cache/fontconfig/") // each conda environment has its own
}
