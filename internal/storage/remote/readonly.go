package remote

import "context"

// readOnly is the write half of a backend that has none, and no connections
// of its own to close.
type readOnly struct{}

func (readOnly) Put(context.Context, string, []byte) error    { return ErrReadOnly }
func (readOnly) Create(context.Context, string, []byte) error { return ErrReadOnly }
func (readOnly) Rename(context.Context, string, string) error { return ErrReadOnly }
func (readOnly) Remove(context.Context, string) error         { return ErrReadOnly }
func (readOnly) Close() error                                 { return nil }
