// Package authored tells the author's own scripts and data in a package from the
// system's files, and lays them out in a folder for someone else to edit.
//
// The folder stands for the first run's working directory. Files from elsewhere
// are at their full paths under _root, as a run's outputs are.
package authored

import (
	"errors"
	"path"
	"slices"
	"strings"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

const elsewhere = "_root"

// ErrNoRun means that a package is a folder that was added, or is otherwise without a working directory.
var ErrNoRun = errors.New("it has no recorded command, so the author's files cannot be told from the rest")

// Layout says which paths of a package are the author's.
type Layout struct {
	dir   string
	homes []string
	// own says of some folders whether they are the author's. The innermost decides.
	own map[string]bool
}

var systemDirs = []string{"/bin", "/boot", "/cvmfs", "/dev", "/etc", "/gnu", "/lib", "/lib32", "/lib64", "/nix", "/opt", "/run", "/sbin",
	"/snap", "/usr", "/var/cache", "/var/lib"}

// LayoutOf goes by where files are, so that it serves packages of any age.
func LayoutOf(p *repo.Package) (*Layout, error) {
	if len(p.Runs) == 0 || !path.IsAbs(string(p.Runs[0].Dir)) {
		return nil, ErrNoRun
	}
	l := &Layout{dir: path.Clean(string(p.Runs[0].Dir)), own: map[string]bool{"/": true}}
	for _, dir := range systemDirs {
		l.own[dir] = false
	}
	for _, run := range p.Runs {
		for _, s := range run.Software {
			l.own[string(s.Root)] = s.Manager == "git"
		}
		for _, variable := range run.Env {
			if home, ok := strings.CutPrefix(variable, "HOME="); ok {
				l.homes = append(l.homes, path.Clean(home))
			}
		}
	}
	for _, run := range p.Runs {
		l.own[string(run.Dir)] = true
	}
	l.own["/"] = true
	return l, nil
}

// Includes reports whether the file at a clean, absolute path is the author's.
func (l *Layout) Includes(file string) bool {
	for at := file; ; at = path.Dir(at) {
		if own, known := l.own[at]; known {
			return own
		}
		name := path.Base(at)
		isSettings := strings.HasPrefix(name, ".") && slices.Contains(l.homes, path.Dir(at))
		if at == "." || isSettings || isInstalled(name) || strings.HasPrefix(name, "python3") && path.Base(path.Dir(at)) == "lib" {
			return false
		}
	}
}

// isInstalled knows the names under which tools keep their own files in a project.
func isInstalled(name string) bool {
	return slices.Contains([]string{"site-packages", "dist-packages", "node_modules", "conda-meta", "pyvenv.cfg",
		"__pycache__", ".cache", ".git", ".snakemake"}, name)
}

// pathOf returns the package's path for a name in the folder.
func (l *Layout) pathOf(name string) string {
	if rest, ok := strings.CutPrefix(name, elsewhere+"/"); ok {
		return "/" + rest
	}
	return hostfs.Join(l.dir, name)
}
