package fs_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"testing"

	"example.org/reprise/archive"
	"example.org/reprise/fs"
	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/mountmap"
)

func TestMain(m *testing.M) {
	if f, err := os.OpenFile("/dev/fuse", os.O_RDWR, 0); err == nil {
		f.Close()
	} else if os.Getenv("CI") != "true" {
		fmt.Println("skipped:", err)
		return
	}
	testenv.RunApart(m)
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

// Show a package at a path of one's choice, and have another process read it.
func ExampleMount() {
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	check(os.WriteFile(dir+"/constants.txt", []byte("c = 299792458"), 0o644))
	a, err := archive.Open(dir + "/archive")
	check(err)
	v, err := a.Add(context.Background(), "calibration", dir+"/constants.txt")
	check(err)

	rules, err := mountmap.New(mountmap.Rule{Path: "/opt/calibration", Kind: mountmap.Package, Package: v.Name})
	check(err)
	m, err := fs.Mount(a, dir+"/tree", fs.Options{Map: rules})
	check(err)
	defer func() { check(m.Close()) }()

	text, err := exec.Command("cat", dir+"/tree/opt/calibration/constants.txt").Output()
	check(err)
	fmt.Println(string(text))
	// Output: c = 299792458
}
