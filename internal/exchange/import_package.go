package exchange

import (
	"context"
	"errors"
	"fmt"

	"example.org/reprise/internal/exchange/bagit"
	"example.org/reprise/internal/exchange/bundle"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/repo"
)

func (in *Input) openBundle(ctx context.Context, f sourceFile) error {
	b, err := bundle.Open(f.Name(), f, f.size)
	switch {
	case errors.Is(err, bundle.ErrNotBundle) && bundle.IsCutShort(f):
		return fmt.Errorf("the bundle %s is cut short: copy or download it again", f.Name())
	case errors.Is(err, bundle.ErrNotBundle):
		return errOtherFormat
	case err != nil:
		return err
	}
	in.Name, in.ID, in.copy = b.Version.Name.Newest(), b.Version.ID, b.Store
	in.Token, err = b.Token()
	if err != nil {
		return fmt.Errorf("the token in %s: %w", f.Name(), err)
	}
	return b.Verify(ctx, in.options.MaxSize, in.options.Read)
}

func (in *Input) openBag(ctx context.Context, p *parcel.Parcel) error {
	b, err := bagit.Validate(ctx, p, in.options.Read)
	if err != nil {
		return err
	}
	in.onClose(b.Close)
	in.Warnings, in.build = b.Warnings, b.StorePlain
	if !b.Valid || in.options.Plain || !b.IsPackage() {
		return b.Err()
	}
	pkg, err := b.Package(ctx)
	if err != nil {
		return err
	}
	in.ID, in.Token, in.copy = pkg.ID, pkg.Token, pkg.Store
	if n, err := repo.ParseName(pkg.Name); err == nil && n.Collection != "" {
		in.Name = n.Newest()
	}
	return nil
}
