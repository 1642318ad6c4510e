// Package testenv gives tests what they need from the machine. What is missing
// fails the test in CI and skips it elsewhere.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// Lacks ends a test that cannot run here, for the given reason.
func Lacks(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// Slow ends a test that `make test-short` leaves out: one that takes seconds, or
// needs a server, a namespace or a program that the build does not.
func Slow(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("not a short test")
	}
}

// Repository returns the top folder of the source tree.
func Repository() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..")
}

// Program returns the path of a program that `make test` installs. The system's
// own comes before whatever a version manager has put first on PATH.
func Program(t testing.TB, name string) string {
	t.Helper()
	Slow(t)
	for _, dir := range []string{filepath.Join(Repository(), ".tools"), "/usr/bin", "/usr/sbin", ""} {
		if path, err := exec.LookPath(filepath.Join(dir, name)); err == nil {
			return path
		}
	}
	Lacks(t, name+" is not installed; `make test` installs it")
	return ""
}

// Root ends a test that is not run by root. CI may be either, so it only skips.
func Root(t testing.TB) {
	t.Helper()
	Slow(t)
	if os.Geteuid() != 0 {
		t.Skip("needs root")
	}
}

// FUSE ends a test that cannot open /dev/fuse.
func FUSE(t testing.TB) {
	t.Helper()
	Slow(t)
	f, err := os.OpenFile("/dev/fuse", os.O_RDWR, 0)
	if err != nil {
		Lacks(t, err.Error())
	}
	f.Close()
}

// Shared returns the path of other people's test data, which lies beside the source tree or nowhere.
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Repository(), "..", "shared", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("../shared/%s is absent", name)
	}
	return path
}
