package software

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// installRPM builds a package and enters it in the database under root.
// Documentation is listed but not installed.
func installRPM(t *testing.T, root, name, header string, files ...string) {
	t.Helper()
	need(t, "rpm", "rpmbuild")
	top := t.TempDir()
	spec := fmt.Sprintf("Name: %s\n%s\nRelease: 3\nSummary: test\nLicense: none\nBuildArch: noarch\n%%description\ntest\n%%install\n", name, header)
	list := "%files\n"
	for _, file := range files {
		spec += fmt.Sprintf("install -D -m 644 /dev/null '%%{buildroot}%s'\n", file)
		list += fmt.Sprintf("%q\n", file)
	}
	write(t, top+"/test.spec", spec+list)
	run(t, "rpmbuild", "--dbpath", top+"/db", "--define", "_topdir "+top, "--define", "_tmppath "+top, "-bb", top+"/test.spec")
	built, err := filepath.Glob(top + "/RPMS/noarch/*.rpm")
	must(t, err)
	run(t, "rpm", append([]string{"--dbpath", root + "/var/lib/rpm", "--install", "--justdb", "--nodeps", "--noplugins"}, built...)...)
}

func TestRPMPackagesAreFoundAndListed(t *testing.T) {
	root, cache := mergedRoot(t), t.TempDir()
	installRPM(t, root, "tool", "Epoch: 2\nVersion: 1.0", "/lib/tool.so", "/usr/bin/a tool")
	installRPM(t, root, "empty", "Version: 1")
	paths := []string{"/usr/lib/tool.so", "/usr/bin/a tool", "/usr/share/doc/tool/README", "/usr/bin", "/usr/share/k/4", "/usr/share/k/5"}
	tool := installed("rpm", "tool", "2:1.0-3", "noarch", 2)
	wantOwners(t, open(root, cache), paths, tool)

	// Querying must not look like a change, or the cache would never be used.
	before, err := os.Stat(onlyFile(t, cache))
	must(t, err)
	wantFiles(t, open(root, cache), tool, "/lib/tool.so", "/usr/bin/a tool")
	wantOwners(t, open(root, cache), paths, tool)
	if after, err := os.Stat(onlyFile(t, cache)); err != nil || !os.SameFile(before, after) {
		t.Errorf("the index was built again (%v)", err)
	}

	// Like kernels, two versions of one package side by side.
	installRPM(t, root, "k", "Version: 4", "/usr/share/k/4")
	installRPM(t, root, "k", "Version: 5", "/usr/share/k/5")
	four, five := installed("rpm", "k", "4-3", "noarch", 1), installed("rpm", "k", "5-3", "noarch", 1)
	d := open(root, cache)
	wantOwners(t, d, paths, four, five, tool)
	wantFiles(t, d, five, "/usr/share/k/5")
	for _, absent := range []Package{installed("rpm", "k", "6-3", "noarch", 0), installed("rpm", "other", "1-3", "noarch", 0)} {
		if _, err := d.Files([]Package{absent}); err == nil {
			t.Errorf("listed %v, which is not installed", absent)
		}
	}
}

func TestABrokenRPMDatabaseDoesNotHideDpkg(t *testing.T) {
	need(t, "rpm")
	root := debianRoot(t)
	write(t, root+"/var/lib/rpm/rpmdb.sqlite", strings.Repeat("not a database", 1000))
	got, _, err := open(root, t.TempDir()).Owners([]string{"/usr/bin/tool"})
	if len(got) != 1 || err == nil || !strings.Contains(err.Error(), "rpm database") {
		t.Errorf("got %v, %v", got, err)
	}
}

// A database-only install marks every file as installed, so a script stands in for rpm here.
func TestRPMFilesThatWereNeverInstalledAreLeftOut(t *testing.T) {
	program := t.TempDir() + "/rpm"
	must(t, os.WriteFile(program, []byte("#!/bin/sh\nprintf 'package tool\\t1-1\\tnoarch\\n0 /normal\\n1 /replaced\\n2 /excluded\\n'"), 0o755))
	files, err := rpm{program: program}.files([]Package{installed("rpm", "tool", "1-1", "noarch", 0)})
	if err != nil || len(files[0]) != 1 || files[0][0] != "/normal" {
		t.Errorf("got %q (%v)", files, err)
	}
}
