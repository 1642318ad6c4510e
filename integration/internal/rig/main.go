// Package rig sets up what black-box tests of the built binary need: the binary,
// a private mount namespace, an ordinary user, and a folder to work in.
package rig

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/testenv"
)

// BaseVariable is set once the binaries have been built.
const BaseVariable = "REPRISE_TEST_BASE"

// base holds the binaries and every test's folder, and is open to all users.
var base = os.Getenv(BaseVariable)

// Main is the TestMain of a package of black-box tests. Under `go test -race`,
// the binary that they drive has the race detector too.
func Main(m *testing.M) {
	flag.Parse()
	if testing.Short() {
		return
	}
	var err error
	status := 1
	if base == "" {
		status, err = runInNamespace()
	} else if err = openFUSE(); err == nil {
		status = m.Run()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	os.Exit(status)
}

// runInNamespace runs the tests again, for root in a mount namespace that takes their mounts with it.
func runInNamespace() (int, error) {
	dir, err := os.MkdirTemp("", "reprise-test")
	if err != nil {
		return 1, err
	}
	defer hostfs.RemoveAll(dir) //nolint:errcheck // only a temporary folder
	err = errors.Join(os.Chmod(dir, 0o755), build(dir+"/static", "-trimpath", "-ldflags=-s -w -linkmode external -extldflags -static"))
	if info, ok := debug.ReadBuildInfo(); err == nil && ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		err = build(dir+"/race", "-race")
	}
	if err != nil {
		return 1, err
	}
	tests := exec.Command("/proc/self/exe", os.Args[1:]...)
	tests.Env, tests.Stdout, tests.Stderr = append(os.Environ(), BaseVariable+"="+dir), os.Stdout, os.Stderr
	if os.Geteuid() == 0 {
		tests.SysProcAttr = &syscall.SysProcAttr{Unshareflags: unix.CLONE_NEWNS}
	}
	err = tests.Run()
	if tests.ProcessState == nil {
		return 1, err
	}
	return tests.ProcessState.ExitCode(), nil
}

func build(dir string, options ...string) error {
	cmd := exec.Command("go", slices.Concat([]string{"build", "-tags=netgo,osusergo", "-o", dir + "/reprise"}, options, []string{"./cmd/reprise"})...)
	cmd.Dir = testenv.Repository()
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("build reprise: %w\n%s", err, out)
	}
	return nil
}

// openFUSE gives ordinary users a /dev/fuse, within this namespace alone.
func openFUSE() error {
	var st unix.Stat_t
	if os.Geteuid() != 0 || unix.Stat("/dev/fuse", &st) != nil || st.Mode&0o666 == 0o666 {
		return nil //nolint:nilerr // the tests that need it will say so
	}
	dir := filepath.Join(base, "dev")
	return errors.Join(os.Mkdir(dir, 0o755), unix.Mount("tmpfs", dir, "tmpfs", 0, ""),
		unix.Mknod(dir+"/fuse", unix.S_IFCHR, int(st.Rdev)), os.Chmod(dir+"/fuse", 0o666),
		unix.Mount(dir+"/fuse", "/dev/fuse", "", unix.MS_BIND, ""))
}

// Seeds returns how many seeds a property test tries: the given number, unless
// REPRISE_TEST_SEEDS asks for another.
func Seeds(usual int) int {
	if n, err := strconv.Atoi(os.Getenv("REPRISE_TEST_SEEDS")); err == nil {
		return n
	}
	return usual
}
