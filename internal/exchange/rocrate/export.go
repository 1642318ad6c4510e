package rocrate

import (
	"context"
	"crypto/sha256"
	"io"
	"time"

	"example.org/reprise/internal/exchange/loose"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
)

// Export describes a crate to be written.
type Export struct {
	loose.Export
	Citation meta.Citation
}

// Written counts what a crate holds.
type Written struct {
	loose.Written
	Undescribed int // files past MaxDescribed
}

// Write writes the package as a crate.
func (e Export) Write(ctx context.Context, w *parcel.Writer) (written Written, err error) {
	now := time.Now()
	var description []byte
	description, written.Undescribed, err = e.describe(ctx, now)
	if err != nil {
		return written, err
	}
	if err := w.Bytes(metadataFile, now, description); err != nil {
		return written, err
	}
	tree, err := w.Draft()
	if err != nil {
		return written, err
	}
	add := func(h parcel.Header, write func(io.Writer) error) (repo.Hash, error) {
		sum := sha256.New()
		err := w.File(h, func(out io.Writer) error { return write(io.MultiWriter(out, sum)) })
		return repo.Hash(sum.Sum(nil)), err
	}
	written.Written, err = e.WritePayload(ctx, add, tree)
	if err != nil {
		return written, err
	}
	return written, e.WriteTags(ctx, add, tree, now)
}
