package gpu

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

// AddDevice adds what the user names: the path of a device or of a folder of them; PATH=HOST,
// which shows the device HOST at PATH; or a name of CDI's, such as nvidia.com/gpu=0.
func (g *Grant) AddDevice(name string) (err error) {
	path, host, paired := strings.Cut(name, "=")
	if paired && !strings.HasPrefix(path, "/") && !strings.HasPrefix(path, ".") {
		return g.addDescribed(path, host)
	}
	if !paired {
		host = path
	}
	if path == "" || host == "" {
		return fmt.Errorf("%q names no device", name)
	}
	path, err = filepath.Abs(path)
	if err != nil {
		return err
	}
	if isOwn(path) {
		return fmt.Errorf("no device can be shown at %s, since a run has its own", path)
	}
	if info, err := os.Stat(host); err != nil || !info.IsDir() {
		return g.addNode(path, host)
	}
	found := false
	for _, file := range filesIn(host) {
		if info, err := os.Lstat(file); err == nil && info.Mode()&os.ModeDevice != 0 {
			found = true
			g.addIfAllowed(filepath.Join(path, filepath.Base(file)), file)
		}
	}
	if !found {
		return fmt.Errorf("the folder %s holds no device", host)
	}
	return nil
}

// isOwn reports whether every sandbox has something of its own at path.
func isOwn(path string) bool {
	own := []string{"/dev/pts", "/dev/ptmx", "/dev/tty", "/dev/shm", "/dev/fd", "/dev/stdin", "/dev/stdout", "/dev/stderr", "/proc", "/sys"}
	return path == "/" || path == "/dev" || slices.ContainsFunc(own, func(dir string) bool { return hostfs.Within(path, dir) })
}

func (g *Grant) addNode(path, host string) error {
	info, err := os.Stat(host)
	switch {
	case err != nil:
		return fmt.Errorf("the device %s: %w", host, errors.Unwrap(err))
	case info.Mode()&os.ModeDevice == 0:
		return fmt.Errorf("%s is not a device", host)
	case !hostfs.Access(host, unix.R_OK) && !hostfs.Access(host, unix.W_OK):
		return fmt.Errorf("the device %s: %w; `ls -lL` shows the group that may use it", host, unix.EACCES)
	}
	host, err = hostfs.Physical(host)
	if err != nil {
		return cmp.Or(errors.Unwrap(err), err)
	}
	if !slices.ContainsFunc(g.Devices, func(f File) bool { return f.Path == path }) {
		g.Devices = append(g.Devices, File{Path: path, Host: host})
	}
	return nil
}

// addIfAllowed is for one of many devices. The user may have the right to only some.
func (g *Grant) addIfAllowed(path, host string) {
	if err := g.addNode(path, host); err != nil {
		g.Warnings = append(g.Warnings, err.Error())
	}
}

func (g *Grant) addUsualDevices() {
	for _, pattern := range deviceFiles {
		paths, _ := filepath.Glob(pattern) // the patterns are valid
		for _, path := range paths {
			if info, err := os.Stat(path); err == nil && !info.IsDir() {
				g.addIfAllowed(path, path)
			}
		}
	}
	has := func(path string) bool {
		return slices.ContainsFunc(g.Devices, func(f File) bool { return f.Path == path })
	}
	if has("/dev/nvidiactl") && !has("/dev/nvidia-uvm") {
		// The driver makes it through a setuid program, which cannot work in a sandbox.
		g.Warnings = append(g.Warnings, "CUDA needs /dev/nvidia-uvm, which does not exist yet; `nvidia-modprobe -u -c 0` makes it")
	}
}
