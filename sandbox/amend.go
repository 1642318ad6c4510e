package sandbox

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.org/reprise/archive"
	"example.org/reprise/internal/compare"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/glob"
)

// AmendOptions say what to change in how a package is checked.
type AmendOptions struct {
	Name string // [collection/]name[@version], or a package id
	// IgnoreOutput are globs of further outputs that are not results. Relative ones start where the first command ran.
	IgnoreOutput []string
	Tolerance    *float64 // if not nil, it replaces the package's
}

// Amend keeps a package again as its next version, with other rules for its check. Nothing is run.
func Amend(ctx context.Context, public *archive.Archive, opts AmendOptions) (archive.Version, error) {
	a := repo.Inside(public)
	hold := a.Hold()
	defer hold.Close()
	old, p, err := hold.Open(ctx, opts.Name)
	if err != nil {
		return archive.Version{}, err
	}
	settings, err := a.Settings(ctx, p)
	if err != nil {
		return archive.Version{}, err
	}
	if err := opts.apply(p, &settings); err != nil {
		return archive.Version{}, fmt.Errorf("%s: %w", old.Name, err)
	}
	w, err := a.NewWriter()
	if err != nil {
		return archive.Version{}, err
	}
	defer w.Close()
	if err := w.PutSettings(ctx, p, settings); err != nil {
		return archive.Version{}, err
	}
	v, err := w.Commit(old.Name.Newest(), p)
	if err != nil {
		return archive.Version{}, err
	}
	if p.HasExternal() && repo.Trusted(old.ID) {
		_ = repo.Trust(v.ID) // or a run asks for consent again
	}
	if repo.IsOwn(old.ID) {
		_ = repo.MarkOwn(v.ID) // as above
	}
	return archive.Version{Name: v.Name.String(), ID: v.ID.String(), Created: v.Created}, nil
}

func (o *AmendOptions) apply(p *repo.Package, settings *repo.Settings) error {
	if len(p.Runs) == 0 {
		return errors.New("it holds no recorded command, so it has no check")
	}
	first := &p.Runs[0]
	patterns, err := glob.Parse(o.IgnoreOutput, string(first.Dir))
	if err != nil {
		return &OptionError{"IgnoreOutput", err}
	}
	for _, pattern := range patterns {
		if !slices.Contains(first.Ignore, pattern) {
			first.Ignore = append(first.Ignore, pattern)
		}
	}
	if o.Tolerance != nil {
		settings.Tolerance = *o.Tolerance
	}
	p.Created = time.Time{} // for Commit to set
	return compare.CheckTolerance(settings.Tolerance)
}
