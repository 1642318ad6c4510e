package flock_test

import (
	"errors"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/flock"
)

func TestSharersKeepOutOnlyAnExclusiveLock(t *testing.T) {
	path := t.TempDir() + "/lock"
	var files [3]*os.File
	for i := range files {
		f, err := os.Create(path)
		if err != nil {
			t.Fatal(err)
		}
		defer f.Close()
		files[i] = f
	}
	if err := errors.Join(flock.Shared(files[0]), flock.Shared(files[1]), flock.Release(files[0])); err != nil {
		t.Fatal(err)
	}
	if err := flock.Optional(flock.Try(files[2])); !errors.Is(err, unix.EWOULDBLOCK) {
		t.Errorf("beside a sharer: %v", err)
	}
	if err := errors.Join(flock.Release(files[1]), flock.Try(files[2])); err != nil {
		t.Errorf("alone: %v", err)
	}
}

func TestOptionalHidesAFileSystemWithoutLocks(t *testing.T) {
	for _, errno := range []error{unix.ENOLCK, unix.ENOSYS, unix.EOPNOTSUPP} {
		if err := flock.Optional(&os.PathError{Err: errno}); err != nil {
			t.Error(err)
		}
	}
}
