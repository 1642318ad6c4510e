package gpu

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/xdg"
)

// API is an interface whose loader learns of its drivers from small files, the manifests.
type API struct {
	Name   string
	Loader string // its soname
	// Dir is where loaders look unless they are told otherwise.
	Dir string
	// DirVariables and ListVariables tell them of another folder, or of a list of manifests.
	DirVariables, ListVariables []string
	// OtherVariables add drivers or pick among them.
	OtherVariables []string

	suffix     string
	find       func() (manifests, libraries []string)
	vendorOnly bool
}

// APIs are those whose drivers are looked for.
var APIs = []*API{
	{Name: "opencl", Loader: "libOpenCL.so.1", Dir: "/etc/OpenCL/vendors", suffix: ".icd", find: findOpenCL,
		DirVariables: []string{"OCL_ICD_VENDORS", "OPENCL_VENDOR_PATH"}, OtherVariables: []string{"OCL_ICD_FILENAMES"}},
	{Name: "vulkan", Loader: "libvulkan.so.1", Dir: "/usr/share/vulkan/icd.d", suffix: ".json", find: findVulkan,
		ListVariables:  []string{"VK_DRIVER_FILES", "VK_ICD_FILENAMES"},
		OtherVariables: []string{"VK_ADD_DRIVER_FILES", "VK_LOADER_DRIVERS_SELECT", "VK_LOADER_DRIVERS_DISABLE"}},
	// Mesa's OpenGL works with any kernel, so a program keeps its own.
	{Name: "egl", Loader: "libEGL.so.1", Dir: "/usr/share/glvnd/egl_vendor.d", suffix: ".json", find: findEGL, vendorOnly: true,
		ListVariables: []string{"__EGL_VENDOR_LIBRARY_FILENAMES"}},
}

// Manifest names a driver by the path that it has on this machine.
type Manifest struct {
	API    *API
	Name   string // of its file
	Driver *Library
	Text   []byte
}

func findOpenCL() (manifests, libraries []string) {
	libraries = filepath.SplitList(os.Getenv("OCL_ICD_FILENAMES"))
	dir, chosen := cmp.Or(os.Getenv("OPENCL_VENDOR_PATH"), "/etc/OpenCL/vendors"), os.Getenv("OCL_ICD_VENDORS")
	info, err := os.Stat(chosen)
	switch {
	case chosen == "":
		return filesIn(dir, ".icd"), libraries
	case err == nil && info.IsDir():
		return filesIn(chosen, ".icd"), libraries
	case !strings.HasSuffix(chosen, ".icd"):
		return nil, append(libraries, chosen)
	case !strings.Contains(chosen, "/") && hostfs.Access(filepath.Join(dir, chosen), unix.R_OK):
		chosen = filepath.Join(dir, chosen)
	}
	return []string{chosen}, libraries
}

func findVulkan() (manifests, _ []string) {
	places := pathList("VK_DRIVER_FILES", pathList("VK_ICD_FILENAMES")...)
	if places == nil {
		places = pathList("VK_ADD_DRIVER_FILES")
		for _, dir := range slices.Concat(pathList("XDG_CONFIG_HOME", xdg.Home()+"/.config"), pathList("XDG_CONFIG_DIRS", "/etc/xdg"),
			[]string{"/usr/local/etc", "/etc"}, pathList("XDG_DATA_HOME", xdg.Home()+"/.local/share"), pathList("XDG_DATA_DIRS", "/usr/local/share", "/usr/share")) {
			places = append(places, dir+"/vulkan/icd.d")
		}
	}
	return jsonFiles(places), nil
}

func findEGL() (manifests, _ []string) {
	dirs := pathList("__EGL_VENDOR_LIBRARY_DIRS", "/etc/glvnd/egl_vendor.d", "/usr/share/glvnd/egl_vendor.d")
	return jsonFiles(pathList("__EGL_VENDOR_LIBRARY_FILENAMES", dirs...)), nil
}

// jsonFiles takes paths of files and of folders.
func jsonFiles(places []string) (files []string) {
	for _, place := range places {
		if strings.HasSuffix(place, ".json") {
			files = append(files, place)
		} else {
			files = append(files, filesIn(place, ".json")...)
		}
	}
	return files
}

// apiOf returns the interface whose manifest a file seems to be, or nil.
func apiOf(file string) *API {
	for _, api := range APIs {
		if strings.HasSuffix(file, api.suffix) && (api.suffix == ".icd" || filepath.Base(filepath.Dir(file)) == filepath.Base(api.Dir)) {
			return api
		}
	}
	return nil
}

func (api *API) takes(library string) bool {
	return !api.vendorOnly || isVendors(filepath.Base(library))
}

// manifestFile is a manifest as it was read.
type manifestFile struct {
	library     string
	top, driver map[string]json.RawMessage // of one in JSON, whose other keys have to be kept
}

func (api *API) read(file string) (m manifestFile, err error) {
	const maxSize = 1 << 20
	info, err := os.Stat(file)
	if err != nil {
		return m, errors.Unwrap(err)
	}
	if !info.Mode().IsRegular() || info.Size() > maxSize {
		return m, errors.New("it is no manifest")
	}
	data, err := os.ReadFile(file)
	if err != nil {
		return m, errors.Unwrap(err)
	}
	text := strings.TrimPrefix(string(data), "\ufeff")
	if api.suffix == ".icd" {
		line, _, _ := strings.Cut(text, "\n")
		return manifestFile{library: strings.TrimSpace(line)}, nil
	}
	if json.Unmarshal([]byte(text), &m.top) != nil || json.Unmarshal(m.top["ICD"], &m.driver) != nil || json.Unmarshal(m.driver["library_path"], &m.library) != nil {
		return m, errors.New("it is not JSON with an ICD and its library_path")
	}
	if strings.Contains(m.library, "/") && !filepath.IsAbs(m.library) {
		m.library, err = filepath.Abs(filepath.Join(filepath.Dir(file), m.library))
	}
	return m, err
}

// naming returns the manifest's text with another path for its library.
func (m manifestFile) naming(path string) []byte {
	if m.top == nil {
		return []byte(path + "\n")
	}
	// Strings and what was parsed before can always be encoded.
	m.driver["library_path"], _ = json.Marshal(path)
	m.top["ICD"], _ = json.Marshal(m.driver)
	text, _ := json.Marshal(m.top)
	return text
}

func (g *Grant) addManifests(search searchPath) {
	for _, api := range APIs {
		files, libraries := api.find()
		for _, library := range libraries {
			g.addManifest(api, filepath.Base(library)+api.suffix, manifestFile{library: library}, search)
		}
		for _, file := range files {
			m, err := api.read(file)
			if err != nil {
				g.Warnings = append(g.Warnings, fmt.Sprintf("the driver that %s describes is left out: %v", file, err))
			} else if api.takes(m.library) {
				g.addManifest(api, filepath.Base(file), m, search)
			}
		}
	}
}

// addManifest passes over a driver that is not installed, or is for 32-bit programs, as the loaders do.
func (g *Grant) addManifest(api *API, name string, m manifestFile, search searchPath) {
	l := cmp.Or(g.Driver(m.library), search.find(m.library, nil))
	if l == nil {
		return
	}
	for _, other := range g.Manifests {
		switch {
		case other.API == api && other.Driver.Host == l.Host:
			return
		case other.API == api && other.Name == name:
			name = fmt.Sprintf("%d-%s", len(g.Manifests), name)
		}
	}
	g.addDriver(l)
	// Some drivers find their other files from their own path, so they keep it.
	g.Manifests = append(g.Manifests, Manifest{API: api, Name: name, Driver: l, Text: m.naming(l.Host)})
}
