package software

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func statusOf(p Package, state, extra string) string {
	return fmt.Sprintf("Package: %s\nStatus: install ok %s\nArchitecture: %s\n%sVersion: %s\nDescription: test\n Version: 0\n\n",
		p.Name, state, p.Arch, extra, p.Version)
}

func deb(name, version, arch string, files int) Package {
	return installed("dpkg", name, version, arch, files)
}

// debianRoot returns a system with a library for two architectures, a package
// that diverts another's program, and a diversion by the administrator.
func debianRoot(t *testing.T) string {
	t.Helper()
	root := mergedRoot(t)
	for name, content := range map[string]string{
		"status": statusOf(deb("wrapper", "2", "all", 0), "installed", "") +
			statusOf(deb("tool", "1:1.0-1", "amd64", 0), "installed", "") +
			statusOf(deb("libx", "3", "amd64", 0), "installed", "Multi-Arch: same\n") +
			statusOf(deb("libx", "3", "i386", 0), "installed", "Multi-Arch: same\n") +
			statusOf(deb("listless", "4", "all", 0), "installed", "") +
			statusOf(deb("tool", "0.9", "i386", 0), "not-installed", ""),
		"diversions":           "/usr/bin/tool\n/usr/bin/tool.real\nwrapper\n/etc/tool\n/etc/tool.orig\n:\n",
		"info/tool.list":       "/.\n/etc\n/etc/tool\n/usr\n/usr/bin\n/usr/bin/tool\n/usr/bin/odd \xff name\n",
		"info/wrapper.list":    "/.\n/usr\n/usr/bin\n/usr/bin/tool\n",
		"info/libx:amd64.list": "/.\n/lib\n/lib/64.so\n/lib/both\n/usr\n/usr/lib\n/usr/lib/both\n/usr/doc\n",
		"info/libx:i386.list":  "/.\n/lib\n/lib/32.so\n/usr\n/usr/doc\n",
	} {
		write(t, root+"/var/lib/dpkg/"+name, content)
	}
	return root
}

func TestDpkgOwnersAreWhereTheFilesReallyAre(t *testing.T) {
	d := open(debianRoot(t), "")
	for paths, want := range map[string][]Package{
		"/usr/bin/tool": {deb("wrapper", "2", "all", 1)},
		"/usr/bin/tool.real,/etc/tool.orig,/usr/bin/odd \xff name": {deb("tool", "1:1.0-1", "amd64", 3)},
		"/usr/lib/64.so,/usr/lib/both":                             {deb("libx", "3", "amd64", 2)},
		"/usr/bin/tool,/usr/doc":                                   {deb("libx", "3", "amd64", 1), deb("libx", "3", "i386", 1), deb("wrapper", "2", "all", 1)},
		"/etc/tool,/home/u/tool,/,/usr,/usr/bin,/usr/lib,/lib":     nil,
	} {
		wantOwners(t, d, strings.Split(paths, ","), want...)
	}
}

func TestLibIsNotUsrLibUnlessMerged(t *testing.T) {
	root := debianRoot(t)
	must(t, os.Remove(root+"/lib"))
	must(t, os.Mkdir(root+"/lib", 0o755))
	wantOwners(t, open(root, ""), []string{"/usr/lib/64.so", "/lib/32.so"}, deb("libx", "3", "i386", 1))
}

func TestDpkgFilesFollowDiversions(t *testing.T) {
	d := open(debianRoot(t), "")
	wantFiles(t, d, deb("tool", "1:1.0-1", "amd64", 0),
		"/etc", "/etc/tool.orig", "/usr", "/usr/bin", "/usr/bin/tool.real", "/usr/bin/odd \xff name")
	wantFiles(t, d, deb("libx", "3", "i386", 0), "/lib", "/lib/32.so", "/usr", "/usr/doc")
	if _, err := d.Files([]Package{deb("absent", "1", "all", 0)}); err == nil {
		t.Error("listed a package that is not installed")
	}
}

func TestAnInterruptedUpgradeIsReadFromTheJournal(t *testing.T) {
	root := debianRoot(t)
	updates := root + "/var/lib/dpkg/updates/"
	write(t, updates+"0000", statusOf(deb("libx", "4", "i386", 0), "unpacked", "Multi-Arch: same\n"))
	write(t, updates+"0001", statusOf(deb("wrapper", "5", "amd64", 0), "unpacked", ""))
	write(t, updates+"tmp.i", statusOf(deb("wrapper", "6", "amd64", 0), "unpacked", ""))
	wantOwners(t, open(root, ""), []string{"/usr/doc", "/usr/bin/tool"},
		deb("libx", "3", "amd64", 1), deb("libx", "4", "i386", 1), deb("wrapper", "5", "amd64", 1))
}

func TestAnUnreadableListIsAnError(t *testing.T) {
	root := debianRoot(t)
	must(t, os.Mkdir(root+"/var/lib/dpkg/info/listless.list", 0o755))
	if _, _, err := open(root, "").Owners(nil); err == nil || !strings.Contains(err.Error(), "listless.list") {
		t.Errorf("got %v", err)
	}
}
