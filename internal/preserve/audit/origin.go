package audit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// VerifyFor checks that the file of a token speaks of the package id.
func VerifyFor(data []byte, id repo.Hash) (Proven, error) {
	t, err := ParseToken(string(data))
	if err != nil {
		return Proven{}, err
	}
	p, err := t.Verify()
	if err == nil && p.ID != id {
		err = fmt.Errorf("it is that of the package %s, not %s", p.ID.Short(), id.Short())
	}
	return p, err
}

// KeepOrigin keeps the token with which a package has come. The first one stays.
func KeepOrigin(ctx context.Context, here *copies.Site, id repo.Hash, token []byte) error {
	err := here.Write(func(w *copies.Writer) error { return w.Create(ctx, layout.TokenPath(id), token) })
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// OriginToken returns the file of the token with which the package of v has come, or nil.
func OriginToken(ctx context.Context, ar *repo.Archive, v repo.Version) ([]byte, error) {
	here := copies.Own(ar.Dir())
	defer here.Close()
	return origin(ctx, here, v.ID)
}

func origin(ctx context.Context, here *copies.Site, id repo.Hash) ([]byte, error) {
	token, err := here.Read(ctx, layout.TokenPath(id), layout.MaxTokenSize)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if _, err := VerifyFor(token, id); err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", layout.TokenPath(id), err)
	}
	return token, nil
}

// tellOrigins gives another site the sound tokens that it lacks.
func (w *Witness) tellOrigins(ctx context.Context, other *Witness) error {
	for id := range w.origins {
		if other.origins[id] {
			continue
		}
		if token, _ := origin(ctx, w.Site, id); token != nil {
			if err := KeepOrigin(ctx, other.Site, id, token); err != nil {
				return err
			}
		}
	}
	return nil
}
