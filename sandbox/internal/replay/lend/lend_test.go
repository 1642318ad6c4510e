package lend

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/host/gpu"
	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
	"example.org/reprise/mountmap"
	"example.org/reprise/sandbox/internal/replay/engine"
)

// library compiles one that defines some symbol versions, and returns it with its bytes.
func library(t *testing.T, name, versions string) (*gpu.Library, string) {
	t.Helper()
	dir, script := t.TempDir(), ""
	for version := range strings.FieldsSeq(versions) {
		script += version + " {};\n"
	}
	file := filepath.Join(dir, name)
	repotest.Must(t, os.WriteFile(dir+"/versions", []byte(script), 0o644))
	cc := exec.Command(testenv.Program(t, "cc"), "-shared", "-nostdlib", "-xc", os.DevNull, "-o", file, "-Wl,--version-script,"+dir+"/versions")
	if said, err := cc.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	data, err := os.ReadFile(file)
	repotest.Must(t, err)
	return &gpu.Library{Name: name, Path: "/host/" + name, Host: file}, string(data)
}

func loanTo(t *testing.T, files repotest.Files, userMap *mountmap.Map) *Loan {
	archive := repotest.New(t)
	_, p := repotest.Add(t, archive, "data/job", files)
	return New(t.Context(), archive, &p.Inputs.Root, userMap)
}

func TestAPackageKeepsItsOwnLibrariesWhereTheyWillDo(t *testing.T) {
	hostC, _ := library(t, libc, "C1 C2")
	hostM, _ := library(t, "libm.so.6", "C1")
	hostZ, _ := library(t, "libz.so.1", "Z1 Z2")
	_, oldC := library(t, libc, "C1")
	_, newC := library(t, libc, "C1 C2 C3")
	_, oldZ := library(t, "libz.so.1", "Z1")
	type needs = map[string][]string
	for _, c := range []struct {
		name, ownC    string
		needs         needs
		unused        bool
		lent, warning string
	}{
		{name: "all will do", ownC: oldC, needs: needs{libc: {"C1"}, "libz.so.1": {"Z1"}}, lent: "libcuda.so.1"},
		{name: "one is too old", ownC: oldC, needs: needs{"libz.so.1": {"Z2"}}, lent: "libcuda.so.1 libz.so.1"},
		{name: "glibc is too old", ownC: oldC, needs: needs{libc: {"C2"}}, lent: "libc.so.6 libcuda.so.1 libm.so.6", warning: "the package's glibc is too old"},
		{name: "the host's is too old", ownC: newC, needs: needs{"libm.so.6": nil}, lent: "libcuda.so.1", warning: "this machine's glibc is too old"},
		{name: "the driver is not used", ownC: oldC, needs: needs{libc: {"C2"}, "libz.so.1": {"Z2"}}, unused: true, lent: "libcuda.so.1"},
	} {
		l := loanTo(t, repotest.Files{"lib64/libc.so.6": c.ownC, "lib64/libz.so.1": oldZ, "opt/libcuda.so.470": "old"}, nil)
		grant := gpu.Grant{Drivers: []*gpu.Library{{Name: "libcuda.so.1", Host: "/host/libcuda.so.1", Needs: c.needs}},
			Support: map[string]*gpu.Library{libc: hostC, "libm.so.6": hostM, "libz.so.1": hostZ}}
		recorded := []repo.DriverFile{{Path: "/opt/libcuda.so.470", Name: "libcuda.so.1"}}
		if c.unused {
			recorded = nil
		}
		repotest.Must(t, l.AddGrant(&grant, recorded, t.TempDir()))
		var lent []string
		for _, f := range l.Files {
			lent = append(lent, filepath.Base(f.Host))
		}
		slices.Sort(lent)
		warning := strings.Join(grant.Warnings, "\n")
		if got := strings.Join(slices.Compact(lent), " "); got != c.lent || !strings.Contains(warning, c.warning) || c.warning == "" && warning != "" {
			t.Errorf("%s: lent %s with the warning %q", c.name, got, warning)
		}
	}
}

func TestAPackageCannotChooseAFileOrCoverWhatIsNotItsOwn(t *testing.T) {
	userMap, err := mountmap.New(mountmap.Rule{Path: "/home/data", Kind: mountmap.Host, Host: t.TempDir()})
	repotest.Must(t, err)
	l := loanTo(t, repotest.Files{"dev/null": "", "proc/stat": "", "home/data/file": "", "opt/driver": "", "opt/other": ""}, userMap)
	recorded := []repo.DriverFile{{Path: "/opt/other", Name: "/etc/passwd"}}
	for _, path := range []repo.String{"/dev/null", "/proc/stat", "/home/data/file", "/home", "/", "", "/absent", "/../opt/driver"} {
		recorded = append(recorded, repo.DriverFile{Path: path, Name: "nvidia-smi"})
	}
	repotest.Must(t, l.AddGrant(&gpu.Grant{Programs: []gpu.File{{Path: "nvidia-smi", Host: "/host/smi"}}}, recorded, t.TempDir()))
	if want := []engine.HostFile{{Path: "/usr/bin/nvidia-smi", Host: "/host/smi"}, {Path: "/opt/driver", Host: "/host/smi"}}; !slices.Equal(l.Files, want) {
		t.Errorf("lent %v", l.Files)
	}
	if l.AddFile("/home", "/host/file") {
		t.Error("a file covers the user's map")
	}
}
