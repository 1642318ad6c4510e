// Package flock takes advisory locks that end with the process that holds them.
package flock

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// Shared waits for a shared lock on f, replacing any lock held through f.
func Shared(f *os.File) error { return lock(f, unix.LOCK_SH) }

// Exclusive waits for an exclusive lock on f, replacing any lock held through f.
func Exclusive(f *os.File) error { return lock(f, unix.LOCK_EX) }

// Try takes an exclusive lock on f, or fails at once with EWOULDBLOCK.
func Try(f *os.File) error { return lock(f, unix.LOCK_EX|unix.LOCK_NB) }

// Release drops the lock on f. Closing f does the same.
func Release(f *os.File) error { return lock(f, unix.LOCK_UN) }

// Optional hides the error of a file system that has no locks, such as Lustre
// mounted without them.
func Optional(err error) error {
	if errors.Is(err, unix.ENOLCK) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

func lock(f *os.File, how int) error {
	for {
		switch err := unix.Flock(int(f.Fd()), how); {
		case err == nil:
			return nil
		case !errors.Is(err, unix.EINTR):
			return &fs.PathError{Op: "lock", Path: f.Name(), Err: err}
		}
	}
}
