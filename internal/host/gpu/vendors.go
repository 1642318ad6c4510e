package gpu

import (
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// vendorLibraries talk to a kernel module. CUDA's and ROCm's own runtimes and
// mathematics, such as libcudart and librocblas, are the program's and not the driver's.
var vendorLibraries = []string{
	"libcuda", "libcudadebugger", "libnvcuvid", "libnvoptix", "libnvidia-*", "lib*_nvidia", "libdxcore",
	"libhsa-runtime64", "libhsakmt", "libamdocl64",
}

// toolLibraries are named like a driver's, and belong to NVIDIA's container tools and settings window.
var toolLibraries = []string{"libnvidia-container*", "libnvidia-gtk*"}

// loaders pass a program's calls on to the drivers that manifests name.
var loaders = []string{"libOpenCL.so.1", "libvulkan.so.1"}

var programs = []string{"nvidia-smi", "rocminfo"}

// Interpreter is where programs for this machine's processor expect glibc's dynamic linker.
func Interpreter() string {
	if runtime.GOARCH == "arm64" {
		return "/lib/ld-linux-aarch64.so.1"
	}
	return "/lib64/ld-linux-x86-64.so.2"
}

// CLibrary returns the parts of glibc, which work only with those of their own version.
func CLibrary() []string {
	return []string{"libc.so.6", path.Base(Interpreter()), "libm.so.6", "libmvec.so.1", "libpthread.so.0", "libdl.so.2", "librt.so.1",
		"libutil.so.1", "libanl.so.1", "libresolv.so.2", "libnss_files.so.2", "libnss_dns.so.2", "libnss_compat.so.2"}
}

// TalksToKernel reports whether a library that drivers link to has to be this machine's too.
func TalksToKernel(name string) bool { return strings.HasPrefix(name, "libdrm") }

// deviceFiles leave out /dev/dri/card*, which control the screen.
var deviceFiles = []string{"/dev/nvidia*", "/dev/nvidia-caps/*", "/dev/kfd", "/dev/dri/renderD*", "/dev/dxg"}

// Selectors are the variables by which a user, or a batch system, chooses among this machine's GPUs.
var Selectors = []string{"CUDA_VISIBLE_DEVICES", "CUDA_DEVICE_ORDER", "ROCR_VISIBLE_DEVICES", "HIP_VISIBLE_DEVICES", "GPU_DEVICE_ORDINAL", "ZE_AFFINITY_MASK"}

// companion is what a driver opens as it runs, so that its header does not name it.
type companion struct {
	libraries []string // by their stems
	folders   []string // from the driver's own
}

var companions = map[string]companion{
	"libpocl":          {folders: []string{"pocl", "../share/pocl", "../../share/pocl"}},
	"libamdocl64":      {libraries: []string{"libamd_comgr"}},
	"libigdrcl":        {libraries: []string{"libigc", "libigdfcl", "libopencl-clang"}},
	"libRusticlOpenCL": {folders: []string{"../clc"}},
	"libnvoptix":       {folders: []string{"../share/nvidia", "../../share/nvidia"}},
}

// stem returns libcuda for libcuda.so.1, and "" for what is not named as a library.
func stem(name string) string {
	before, after, found := strings.Cut(name, ".so")
	if !found || after != "" && after[0] != '.' {
		return ""
	}
	return before
}

func matchesAny(patterns []string, name string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		matched, _ := path.Match(pattern, name) // the patterns are valid
		return matched
	})
}

func isVendors(name string) bool {
	s := stem(name)
	return s != "" && matchesAny(vendorLibraries, s) && !matchesAny(toolLibraries, s)
}

// IsLoader reports whether a library's name is that of OpenCL's or Vulkan's loader.
func IsLoader(name string) bool {
	return slices.ContainsFunc(loaders, func(loader string) bool { return stem(loader) == stem(name) })
}

// IsDevice reports whether path is that of a GPU's device.
func IsDevice(path string) bool { return matchesAny(deviceFiles, path) }

func findProgram(name string) (host string, found bool) {
	for _, dir := range append(pathList("PATH"), "/opt/rocm/bin", "/usr/lib/wsl/lib") {
		host, err := filepath.EvalSymlinks(filepath.Join(dir, name))
		if err != nil {
			continue
		}
		if info, err := os.Stat(host); err == nil && info.Mode().IsRegular() {
			return host, true
		}
	}
	return "", false
}

// DriverFiles picks a driver's from the files that a program has just read on this machine. It returns
// the name by which each is looked for, by its path. A loader that found no driver does not count.
func DriverFiles(read []string) map[string]string {
	var named []string // the stems of the libraries that manifests name
	for _, file := range read {
		if api := apiOf(file); api != nil {
			m, _ := api.read(file) // a broken one names nothing
			if s := stem(filepath.Base(m.library)); s != "" && api.takes(m.library) {
				named = append(named, s)
			}
		}
	}
	files, hasDriver := map[string]string{}, false
	for _, file := range read {
		name := path.Base(file)
		switch {
		case slices.Contains(programs, name):
			files[file], hasDriver = name, true
		case !strings.Contains(name, ".so"):
		case isVendors(name), IsLoader(name), slices.Contains(named, stem(name)):
			if l := openLibrary(file); l != nil {
				files[file], hasDriver = l.Name, hasDriver || !IsLoader(name)
			}
		}
	}
	if !hasDriver {
		return nil
	}
	return files
}
