package repo

import "context"

// Spare returns the zstd frame of an object that the archive cannot give, from
// some other copy. The archive verifies it.
type Spare func(ctx context.Context, damage *DamageError) (frame []byte, err error)

// WithSpare returns a view of a that turns to spare for a missing or corrupt object.
func (a *Archive) WithSpare(spare Spare) *Archive {
	view := *a
	view.spare = spare
	return &view
}
