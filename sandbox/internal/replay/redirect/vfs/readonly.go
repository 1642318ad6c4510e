package vfs

import (
	"golang.org/x/sys/unix"
)

// ReadOnly refuses every change. Nodes that take none embed it.
type ReadOnly struct{}

// Create implements part of [Node].
func (ReadOnly) Create(string, int, uint32) (int, error) { return -1, unix.EROFS }

// Make implements part of [Node].
func (ReadOnly) Make(string, uint32, string) error { return unix.EROFS }

// Link implements part of [Node].
func (ReadOnly) Link(string, Node) error { return unix.EROFS }

// Remove implements part of [Node].
func (ReadOnly) Remove(string, Node) error { return unix.EROFS }

// Rename implements part of [Node].
func (ReadOnly) Rename(Found, Found, uint) error { return unix.EROFS }

// Chmod implements part of [Node].
func (ReadOnly) Chmod(uint32) error { return unix.EROFS }

// Chown implements part of [Node].
func (ReadOnly) Chown(int, int) error { return unix.EROFS }

// SetTimes implements part of [Node].
func (ReadOnly) SetTimes(unix.Timespec, unix.Timespec) error { return unix.EROFS }

// Truncate implements part of [Node].
func (ReadOnly) Truncate(Caller, int64) error { return unix.EROFS }

// Xattr implements part of [Node].
func (ReadOnly) Xattr(string) ([]byte, error) { return nil, unix.EOPNOTSUPP }

// XattrNames implements part of [Node].
func (ReadOnly) XattrNames() ([]string, error) { return nil, nil }

// SetXattr implements part of [Node].
func (ReadOnly) SetXattr(string, []byte, int) error { return unix.EROFS }

// RemoveXattr implements part of [Node].
func (ReadOnly) RemoveXattr(string) error { return unix.EROFS }
