package gpu

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/host/testenv"
)

// machine runs a script in a new folder, in which the variables then have everything looked for. `lib FILE SONAME` makes a library.
func machine(t *testing.T, script string) string {
	t.Helper()
	testenv.Program(t, "cc")
	dir, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command("sh", "-ec", `mkdir lib cdi vendors icd.d; lib() { cc -shared -nostdlib -xc /dev/null -o $1 -Wl,-soname,$2; }; `+script)
	cmd.Dir, cmd.Env = dir, []string{"PATH=" + os.Getenv("PATH")}
	if said, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	for name, sub := range map[string]string{"LD_LIBRARY_PATH": "lib", "REPRISE_CDI_PATH": "cdi", "OCL_ICD_VENDORS": "vendors", "VK_DRIVER_FILES": "icd.d", "__EGL_VENDOR_LIBRARY_DIRS": "none"} {
		t.Setenv(name, filepath.Join(dir, sub))
	}
	return dir
}

func TestManifestsAreReadAsTheLoadersDo(t *testing.T) {
	dir := machine(t, `lib lib/libone.so.1 libone.so.1; lib lib/libtwo.so libtwo.so
		printf '\357\273\277libone.so.1\r\n' > vendors/one.icd; echo libabsent.so > vendors/absent.icd; echo libtwo.so > vendors/notes.txt
		echo '{"file_format_version":"1.0.0","ICD":{"library_path":"../lib/libtwo.so","api_version":"1.3.0"}}' > icd.d/two.json; echo '{' > icd.d/broken.json`)
	var g Grant
	if err := g.AddGPUs(); err != nil {
		t.Fatal(err)
	}
	var texts []string
	for _, m := range g.Manifests {
		texts = append(texts, string(m.Text))
	}
	want := []string{dir + "/lib/libone.so.1\n", `{"ICD":{"api_version":"1.3.0","library_path":"` + dir + `/lib/libtwo.so"},"file_format_version":"1.0.0"}`}
	if !slices.Equal(texts, want) || !strings.Contains(strings.Join(g.Warnings, "\n"), "broken.json") {
		t.Errorf("got %q, with the warnings %q", texts, g.Warnings)
	}
}

func TestTheLinksOfNVIDIAsHookShowOnlyWhatIsMounted(t *testing.T) {
	dir := machine(t, `lib lib/libcuda.so.550 libcuda.so.1; cat > cdi/nvidia.json <<-END
		{"cdiVersion":"0.5.0","kind":"nvidia.com/gpu",
		"devices":[{"name":"0","containerEdits":{"env":["ONE=1"]}},{"name":"all","containerEdits":{"env":["ALL=1"]}}],
		"containerEdits":{"mounts":[{"hostPath":"$PWD/lib/libcuda.so.550","containerPath":"/usr/lib64/libcuda.so.550"},
			{"hostPath":"tmpfs","containerPath":"/run/scratch","type":"tmpfs"}],
		"hooks":[{"args":["nvidia-cdi-hook","create-symlinks","--link","libcuda.so.1::/usr/lib64/libcuda.so","--link","/etc/passwd::/users"]}]}}
	END`)
	var g Grant
	if err := g.AddGPUs(); err != nil {
		t.Fatal(err)
	}
	host := dir + "/lib/libcuda.so.550"
	if !slices.Equal(g.Files, []File{{"/usr/lib64/libcuda.so.550", host}, {"/usr/lib64/libcuda.so", host}}) || !slices.Equal(g.Env, []string{"ALL=1"}) ||
		g.Driver("libcuda.so.1").Host != host || len(g.Warnings) != 1 {
		t.Errorf("got %+v", g)
	}
}

func TestOnlyADriversFilesAreNoted(t *testing.T) {
	dir := machine(t, `lib lib/libcuda.so.550 libcuda.so.1; lib lib/libcudart.so.12 libcudart.so.12; lib lib/libOpenCL.so.1.0 libOpenCL.so.1
		lib lib/libone.so.1.2 libone.so.1; echo libone.so.1 > vendors/one.icd`)
	for read, want := range map[string]string{
		"lib/libcuda.so.550 lib/libcudart.so.12":                 "libcuda.so.1",
		"lib/libOpenCL.so.1.0 lib/libone.so.1.2":                 "",
		"lib/libOpenCL.so.1.0 vendors/one.icd lib/libone.so.1.2": "libOpenCL.so.1 libone.so.1",
	} {
		var paths []string
		for name := range strings.FieldsSeq(read) {
			paths = append(paths, filepath.Join(dir, name))
		}
		if got := strings.Join(slices.Sorted(maps.Values(DriverFiles(paths))), " "); got != want {
			t.Errorf("%s gives %q, want %q", read, got, want)
		}
	}
}

func TestWhatIsNoDeviceIsRefused(t *testing.T) {
	dir := machine(t, "touch file")
	for name, want := range map[string]string{
		dir + "/file": "is not a device", dir + "/absent": "no such file", dir + "/lib": "holds no device", "": "names no device", "/dev/x=": "names no device",
		"/dev": "has its own", "/dev/tty": "has its own", "/proc/x=/dev/null": "has its own", "example.org/gpu=0": "no CDI description",
	} {
		var g Grant
		if err := g.AddDevice(name); err == nil || !strings.Contains(err.Error(), want) || g.Devices != nil {
			t.Errorf("%q gives %v, want %q", name, err, want)
		}
	}
}
