package exchange

import (
	"context"
	"errors"
	"fmt"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
)

// Reasons why an input cannot keep the name that it brings.
var (
	ErrNoName    = errors.New("it brings no name")
	ErrNameTaken = errors.New("the archive has another package")
)

// OwnName returns the name that the input brings. A stranger's choice must not hide a package of the user's.
func (in *Input) OwnName(ar *repo.Archive) (repo.Name, error) {
	if in.Name.Name == "" {
		return in.Name, ErrNoName
	}
	versions, err := ar.Versions(repo.Name{Name: in.Name.Name})
	for _, v := range versions {
		newest, _ := ar.Find(v.Name.Newest().String())
		if !in.ID.IsZero() && (v.Name.Collection != in.Name.Collection || newest.ID != in.ID) {
			return in.Name, fmt.Errorf("it calls itself %s, and %w as %s", in.Name, ErrNameTaken, v.Name.Newest())
		}
	}
	return in.Name, err
}

// Keep stores the input through w as the next version of name. What fails after it has its name is added to the warnings.
func (in *Input) Keep(ctx context.Context, ar *repo.Archive, w *repo.Writer, name repo.Name) (repo.Version, error) {
	v, err := in.store(ctx, w, name)
	if err != nil {
		return v, err
	}
	ctx, here := context.WithoutCancel(ctx), copies.Own(ar.Dir())
	defer here.Close()
	if in.Token != nil {
		if err := audit.KeepOrigin(ctx, here, v.ID, in.Token); err != nil {
			in.Warnings = append(in.Warnings, "its audit token is not kept: "+err.Error())
		}
	}
	if len(in.Fields) > 0 {
		if err := in.keepFields(ctx, here, v.Name); err != nil {
			in.Warnings = append(in.Warnings, "its metadata is not kept: "+err.Error())
		}
	}
	return v, nil
}

func (in *Input) store(ctx context.Context, w *repo.Writer, name repo.Name) (repo.Version, error) {
	if in.copy != nil {
		if err := in.copy(ctx, w); err != nil {
			return repo.Version{}, err
		}
		return w.Name(name, in.ID)
	}
	p, err := in.build(ctx, w)
	if err != nil {
		return repo.Version{}, err
	}
	return w.Commit(name, p)
}
