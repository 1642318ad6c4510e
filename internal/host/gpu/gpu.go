// Package gpu finds what a sandbox needs of this machine to use its GPUs or other
// devices: the device files, and the driver's libraries, which have to match the
// kernel's module. All of it comes from this machine's files and the user's own
// environment, and nothing from a package.
package gpu

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
)

// File is a file, folder or device of this machine, and where a program is to see it.
type File struct {
	Path string
	Host string // holds no symlink
}

// Grant is what a sandbox is to be given.
type Grant struct {
	Devices []File
	Files   []File   // to be read only
	Env     []string // VAR=VALUE

	// Drivers are the vendors' libraries and the loaders. Programs find them by name.
	Drivers []*Library
	// Support has all that the drivers need, and all of the [CLibrary], by name. A sandbox may have its own.
	Support   map[string]*Library
	Manifests []Manifest
	Programs  []File // such as nvidia-smi, with only a name as Path

	Warnings []string
}

// ErrNone means that this machine has neither a GPU nor a driver.
var ErrNone = errors.New("this machine has no GPU device, and no driver for CUDA, ROCm, OpenCL or Vulkan")

// AddGPUs adds every GPU and every driver. A CDI description says which devices those are, if there is one.
func (g *Grant) AddGPUs() error {
	described, err := g.addDescribedGPUs()
	if err != nil {
		return err
	}
	if !described {
		g.addUsualDevices()
	}
	hasDevice := described || slices.ContainsFunc(g.Devices, func(f File) bool { return IsDevice(f.Path) })
	search := g.searchPath()
	g.addDescribedLibraries() // first, whatever else lies in their folders
	for _, l := range search.matching(isVendors) {
		g.addDriver(l)
	}
	g.addManifests(search)
	switch {
	case !hasDevice && len(g.Drivers) == 0:
		return ErrNone
	case !hasDevice:
		g.Warnings = append(g.Warnings, "this machine has no GPU device that you may use, so only drivers that compute on the CPU will work")
	}
	for _, name := range loaders {
		g.addDriver(search.find(name, nil))
	}
	g.addSupport(search)
	for _, name := range programs {
		if host, found := findProgram(name); found {
			g.Programs = append(g.Programs, File{Path: name, Host: host})
		}
	}
	return nil
}

// show adds a file or folder at its own path, if it exists.
func (g *Grant) show(path string) {
	if host, err := filepath.EvalSymlinks(path); err == nil {
		g.Files = append(g.Files, File{Path: filepath.Clean(path), Host: host})
	}
}

// pathList returns the absolute paths in a variable of the user's, or else the given ones.
func pathList(variable string, fallback ...string) []string {
	paths := slices.DeleteFunc(filepath.SplitList(os.Getenv(variable)), func(p string) bool { return !filepath.IsAbs(p) })
	if len(paths) == 0 {
		return fallback
	}
	return paths
}

// filesIn returns the paths in a folder that end in one of the suffixes, in order.
func filesIn(dir string, suffixes ...string) (paths []string) {
	entries, _ := os.ReadDir(dir) // most of the usual folders do not exist
	for _, e := range entries {
		if len(suffixes) == 0 || slices.Contains(suffixes, filepath.Ext(e.Name())) {
			paths = append(paths, filepath.Join(dir, e.Name()))
		}
	}
	return paths
}
