package backend

import "context"

// ReadOnly is the write half of a backend that has none, and no connections
// of its own to close.
type ReadOnly struct{}

// Put fails.
func (ReadOnly) Put(context.Context, string, []byte) error { return ErrReadOnly }

// Create fails.
func (ReadOnly) Create(context.Context, string, []byte) error { return ErrReadOnly }

// Rename fails.
func (ReadOnly) Rename(context.Context, string, string) error { return ErrReadOnly }

// Remove fails.
func (ReadOnly) Remove(context.Context, string) error { return ErrReadOnly }

// Close does nothing.
func (ReadOnly) Close() error { return nil }
