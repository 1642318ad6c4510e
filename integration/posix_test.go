package integration

import (
	"maps"
	"os"
	"slices"
	"testing"

	"github.com/hanwen/go-fuse/v2/posixtest"

	"example.org/reprise/integration/internal/rig"
)

// TestPOSIXHere is the suite itself. The tests below run this binary again, as
// their user and in their tree, with POSIX_DIR set.
func TestPOSIXHere(t *testing.T) {
	top := os.Getenv("POSIX_DIR")
	if top == "" {
		t.Skip("run by the other POSIX tests")
	}
	for _, name := range slices.Sorted(maps.Keys(posixtest.All)) {
		t.Run(name, func(t *testing.T) {
			if name == "FcntlFlockLocksFile" {
				t.Skip("it wants a process's lock to conflict with its own, which POSIX rules out; it fails on ext4 too")
			}
			dir, err := os.MkdirTemp(top, "")
			if err != nil {
				t.Fatal(err)
			}
			posixtest.All[name](t, dir)
		})
	}
}

const posixSuite = "../suite -test.run POSIXHere -test.v"

func posixWorld(t *testing.T) *rig.World {
	w := begin(t)
	w.Copy("/proc/self/exe", "../suite")
	w.Env = append(w.Env, rig.BaseVariable+"="+w.Dir, "TMPDIR="+w.Work)
	return w
}

func TestPOSIXOnAWritableRule(t *testing.T) {
	w := posixWorld(t)
	w.Run("mkdir rw")
	mounted(w, "-M /rw=rw:rw")
	w.Run("POSIX_DIR=$W/mnt/rw " + posixSuite).Says("--- PASS: TestPOSIXHere/Tmpfile")
}

func TestPOSIXInsideARun(t *testing.T) {
	w := posixWorld(t).Static()
	w.Run("reprise record -n suite -- " + posixSuite)
	w.Run("reprise run suite -e POSIX_DIR=$PWD").Says("--- PASS: TestPOSIXHere/Tmpfile")
}
