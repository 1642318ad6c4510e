package software

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo"
)

func need(t testing.TB, programs ...string) {
	t.Helper()
	for _, program := range programs {
		testenv.Program(t, program)
	}
}

func run(t testing.TB, program string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Env = append(os.Environ(), "LC_ALL=C")
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, &stderr)
	}
	return string(out)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t testing.TB, path, content string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	must(t, os.WriteFile(path, []byte(content), 0o644))
}

// mergedRoot returns an empty system in which /lib is /usr/lib.
func mergedRoot(t *testing.T) string {
	t.Helper()
	root, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	must(t, os.MkdirAll(root+"/usr/lib", 0o755))
	must(t, os.Symlink("usr/lib", root+"/lib"))
	return root
}

func installed(manager, name, version, arch string, files int) Package {
	return Package{Software: repo.Software{Manager: manager, Name: name, Version: version, Arch: arch, Files: files}}
}

func wantOwners(t *testing.T, d *Database, paths []string, want ...Package) {
	t.Helper()
	if got, _, err := d.Owners(paths); err != nil || !slices.Equal(got, want) {
		t.Errorf("owners of %q: got %v (%v), want %v", paths, got, err, want)
	}
}

func wantFiles(t *testing.T, d *Database, p Package, want ...string) {
	t.Helper()
	if got, err := d.Files([]Package{p}); err != nil || !slices.Equal(got[0], want) {
		t.Errorf("files of %s: got %q (%v), want %q", p.Name, got, err, want)
	}
}

func TestAHostWithoutAPackageManagerHasNoOwners(t *testing.T) {
	d := open(t.TempDir(), t.TempDir())
	if got, _, err := d.Owners([]string{"/usr/bin/sh"}); got != nil || err != nil {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := d.Files([]Package{deb("dash", "1", "all", 0)}); err == nil {
		t.Error("listed a package of a manager that is not there")
	}
}
