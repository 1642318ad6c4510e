// Package lend finds the places in a package for what the user lends it of this machine:
// devices, a display's socket, and GPU drivers with the libraries that those need.
// The package has a say in where a file goes, and never in which file it is.
package lend

import (
	"context"
	"fmt"
	"os"
	"path"
	"slices"

	"example.org/reprise/internal/host/gpu"
	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/mountmap"
	"example.org/reprise/sandbox/internal/replay/engine"
)

// Loan is what a run gets. The paths hold none of the package's symlinks, and none lies within another.
type Loan struct {
	Files, Devices []engine.HostFile
	Unset          []string // variables of the recording host that mean nothing here
	Env            []string // VAR=VALUE, set after that

	ctx     context.Context // lasts while the loan is put together
	archive *repo.Archive
	root    *repo.Entry
	userMap *mountmap.Map
}

// New starts a loan to the tree at root, over which lies the user's map, if that is not nil.
func New(ctx context.Context, archive *repo.Archive, root *repo.Entry, userMap *mountmap.Map) *Loan {
	return &Loan{ctx: ctx, archive: archive, root: root, userMap: userMap}
}

// resolve returns where a path leads in the package, and what is there, or nil.
func (l *Loan) resolve(at string) (*repo.Entry, string) {
	e, physical, _ := l.archive.Resolve(l.ctx, l.root, at, true) // the run will tell of damage
	return e, path.Clean(physical)
}

// isFree reports whether a physical path is neither the kernel's, nor the user's map's, nor lent already.
func (l *Loan) isFree(at string) bool {
	overlaps := func(other string) bool { return hostfs.Within(at, other) || hostfs.Within(other, at) }
	if l.userMap != nil {
		if match, ok := l.userMap.Resolve(at); ok && match.Root != "/" || l.userMap.Below(at) {
			return false
		}
	}
	return !slices.ContainsFunc([]string{"/proc", "/sys"}, overlaps) &&
		!slices.ContainsFunc(slices.Concat(l.Files, l.Devices), func(f engine.HostFile) bool { return overlaps(f.Path) })
}

// AddFile shows a file or folder of the host at a path, read-only. It reports whether that place was free.
func (l *Loan) AddFile(at, host string) bool {
	_, at = l.resolve(at)
	if !l.isFree(at) || hostfs.Within(at, "/dev") {
		return false
	}
	l.Files = append(l.Files, engine.HostFile{Path: at, Host: host})
	return true
}

func (l *Loan) addDevice(d gpu.File) error {
	at := d.Path
	if !hostfs.Within(at, "/dev") { // there the package's files do not show
		_, at = l.resolve(at)
	}
	device := engine.HostFile{Path: at, Host: d.Host}
	switch {
	case slices.Contains(l.Devices, device):
	case !l.isFree(at) || at != d.Path && hostfs.Within(at, "/dev"):
		return fmt.Errorf("the device %s has no place at %s, where the run has something else", d.Host, d.Path)
	default:
		l.Devices = append(l.Devices, device)
	}
	return nil
}

// HasDevice reports whether a device is lent at a path. The loan may be nil.
func (l *Loan) HasDevice(at string) bool {
	return l != nil && slices.ContainsFunc(l.Devices, func(d engine.HostFile) bool { return d.Path == at })
}

// PassOn gives variables this process's values, or none, in place of the recorded ones.
func (l *Loan) PassOn(names ...string) {
	l.Unset = append(l.Unset, names...)
	for _, name := range names {
		if value, set := os.LookupEnv(name); set {
			l.Env = append(l.Env, name+"="+value)
		}
	}
}

// AddGrant lends devices and drivers. It makes the folder scratch if it needs one, and adds to the grant's warnings.
func (l *Loan) AddGrant(g *gpu.Grant, recorded []repo.DriverFile, scratch string) error {
	for _, d := range g.Devices {
		if err := l.addDevice(d); err != nil {
			return err
		}
	}
	for _, f := range g.Files {
		l.AddFile(f.Path, f.Host)
	}
	l.Env = append(l.Env, g.Env...)
	if len(g.Drivers) > 0 {
		newLibraries(l, g, recorded).add()
	}
	for _, p := range g.Programs {
		l.AddFile("/usr/bin/"+p.Path, p.Host)
		l.replace(recorded, p.Path, p.Host)
	}
	return l.addManifests(g.Manifests, scratch)
}

// replace lays a file of the host over the recorded files that have its name.
func (l *Loan) replace(recorded []repo.DriverFile, name, host string) {
	for _, d := range recorded {
		if string(d.Name) != name {
			continue
		}
		if e, at := l.resolve(string(d.Path)); e != nil && e.Type == repo.TypeFile {
			l.AddFile(at, host)
		}
	}
}
