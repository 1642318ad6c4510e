package gpu

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// description is a file of the Container Device Interface, in which a vendor's tool says what its devices need.
type description struct {
	Kind    string `json:"kind" yaml:"kind"` // such as nvidia.com/gpu
	Devices []struct {
		Name  string `json:"name" yaml:"name"`
		Edits edits  `json:"containerEdits" yaml:"containerEdits"`
	} `json:"devices" yaml:"devices"`
	Edits edits `json:"containerEdits" yaml:"containerEdits"` // for any of the devices
}

type edits struct {
	Env   []string `json:"env" yaml:"env"`
	Nodes []struct {
		Path string `json:"path" yaml:"path"`
		Host string `json:"hostPath" yaml:"hostPath"`
	} `json:"deviceNodes" yaml:"deviceNodes"`
	Mounts []struct {
		Path string `json:"containerPath" yaml:"containerPath"`
		Host string `json:"hostPath" yaml:"hostPath"`
		Type string `json:"type" yaml:"type"`
	} `json:"mounts" yaml:"mounts"`
	Hooks []struct {
		Args []string `json:"args" yaml:"args"`
	} `json:"hooks" yaml:"hooks"`
}

// describedDevice is one device with all that it needs.
type describedDevice struct {
	file  string
	edits []edits
}

// describedDevices returns the devices by kind and name. A later folder's description replaces an earlier one's.
func (g *Grant) describedDevices() map[string]map[string]describedDevice {
	kinds := map[string]map[string]describedDevice{}
	for _, dir := range pathList("REPRISE_CDI_PATH", "/etc/cdi", "/var/run/cdi") {
		for _, file := range filesIn(dir, ".json", ".yaml") {
			d, err := readDescription(file)
			if err != nil {
				g.Warnings = append(g.Warnings, fmt.Sprintf("the CDI description %s is left out: %v", file, err))
				continue
			}
			if kinds[d.Kind] == nil {
				kinds[d.Kind] = map[string]describedDevice{}
			}
			for _, device := range d.Devices {
				kinds[d.Kind][device.Name] = describedDevice{file, []edits{d.Edits, device.Edits}}
			}
		}
	}
	return kinds
}

func readDescription(file string) (d description, err error) {
	const maxSize = 16 << 20
	if info, err := os.Stat(file); err == nil && (!info.Mode().IsRegular() || info.Size() > maxSize) {
		return d, errors.New("it is no file of at most 16 MiB")
	}
	data, err := os.ReadFile(file)
	if err != nil {
		return d, errors.Unwrap(err)
	}
	if json.Valid(data) {
		err = json.Unmarshal(data, &d)
	} else {
		err = yaml.Unmarshal(data, &d)
	}
	if err == nil && (!strings.Contains(d.Kind, "/") || len(d.Devices) == 0) {
		err = errors.New("it names no kind, or no device")
	}
	return d, err
}

// addDescribedGPUs reports whether there are any.
func (g *Grant) addDescribedGPUs() (found bool, err error) {
	kinds := g.describedDevices()
	for _, kind := range slices.Sorted(maps.Keys(kinds)) {
		// The kinds of Kubernetes and of NVIDIA's own management have a further part in their vendor's name.
		if vendor, class, _ := strings.Cut(kind, "/"); class != "gpu" || strings.HasSuffix(vendor, ".nvidia.com") {
			continue
		}
		names := slices.Sorted(maps.Keys(kinds[kind]))
		if slices.Contains(names, "all") {
			names = []string{"all"}
		}
		for _, name := range names {
			if err := g.apply(kinds[kind][name]); err != nil {
				return false, err
			}
		}
		found = true
	}
	return found, nil
}

func (g *Grant) addDescribed(kind, name string) error {
	devices := g.describedDevices()[kind]
	device, found := devices[name]
	switch {
	case devices == nil:
		return fmt.Errorf("this machine has no CDI description of the kind %s", kind)
	case !found:
		return fmt.Errorf("this machine has no device %s=%s, but only %s", kind, name, strings.Join(slices.Sorted(maps.Keys(devices)), ", "))
	}
	if err := g.apply(device); err != nil {
		return err
	}
	g.addDescribedLibraries()
	g.addSupport(g.searchPath())
	return nil
}

// addDescribedLibraries stands in for the hook that would enter them in a container's ld.so.cache.
func (g *Grant) addDescribedLibraries() {
	for _, f := range g.Files {
		if stem(filepath.Base(f.Host)) != "" {
			g.addDriver(openLibrary(f.Host))
		}
	}
}

func (g *Grant) apply(device describedDevice) error {
	for _, e := range device.edits {
		if err := g.applyEdits(e); err != nil {
			return fmt.Errorf("the CDI description %s does not fit this machine, as happens when the driver is updated: %w", device.file, err)
		}
	}
	return nil
}

func (g *Grant) applyEdits(e edits) error {
	for _, variable := range e.Env {
		if strings.Index(variable, "=") < 1 {
			return fmt.Errorf("%q is not VAR=VALUE", variable)
		}
		g.Env = append(g.Env, variable)
	}
	for _, node := range e.Nodes {
		host := cmp.Or(node.Host, node.Path)
		if !filepath.IsAbs(node.Path) || !filepath.IsAbs(host) {
			return fmt.Errorf("the path of the device %q is not absolute", node.Path)
		}
		if _, err := os.Stat(host); err != nil {
			return fmt.Errorf("%s: %w", host, errors.Unwrap(err))
		}
		g.addIfAllowed(filepath.Clean(node.Path), host)
	}
	for _, mount := range e.Mounts {
		if !slices.Contains([]string{"", "bind", "rbind", "none"}, mount.Type) {
			g.Warnings = append(g.Warnings, fmt.Sprintf("a CDI description wants a file system of type %s at %s, which is left out", mount.Type, mount.Path))
			continue
		}
		if !filepath.IsAbs(mount.Path) || !filepath.IsAbs(mount.Host) || filepath.Clean(mount.Path) == "/" {
			return fmt.Errorf("the mount at %q is not of one absolute path at another", mount.Path)
		}
		host, err := filepath.EvalSymlinks(mount.Host)
		if err != nil {
			return fmt.Errorf("%s: %w", mount.Host, cmp.Or(errors.Unwrap(err), err))
		}
		g.Files = append(g.Files, File{Path: filepath.Clean(mount.Path), Host: host})
	}
	for _, hook := range e.Hooks {
		if slices.Contains(hook.Args, "create-symlinks") {
			g.addLinks(hook.Args)
		}
	}
	return nil
}

// addLinks stands in for NVIDIA's hook, whose arguments are TARGET::LINK. No hook is
// run, since they expect a container's runtime. A link shows only what is shown already.
func (g *Grant) addLinks(args []string) {
	for _, arg := range args {
		target, link, ok := strings.Cut(strings.TrimPrefix(arg, "--link="), "::")
		if !ok || !filepath.IsAbs(link) {
			continue
		}
		if !filepath.IsAbs(target) {
			target = filepath.Join(filepath.Dir(link), target)
		}
		for _, list := range []*[]File{&g.Files, &g.Devices} {
			if i := slices.IndexFunc(*list, func(f File) bool { return f.isAt(target) }); i >= 0 {
				*list = append(*list, File{Path: filepath.Clean(link), Host: (*list)[i].Host})
			}
		}
	}
}

// isAt also knows the link that ldconfig makes for a library's soname.
func (f File) isAt(path string) bool {
	if f.Path == path {
		return true
	}
	if filepath.Dir(f.Path) != filepath.Dir(path) || stem(filepath.Base(f.Path)) != stem(filepath.Base(path)) {
		return false
	}
	l := openLibrary(f.Host)
	return l != nil && l.Name == filepath.Base(path)
}
