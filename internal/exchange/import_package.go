package exchange

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"example.org/reprise/internal/exchange/bagit"
	"example.org/reprise/internal/exchange/bundle"
	"example.org/reprise/internal/exchange/loose"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/exchange/rocrate"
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
	c, err := b.Citation()
	if err != nil {
		return fmt.Errorf("the bundle %s is damaged: %w", f.Name(), err)
	}
	in.Fields = c.Fields()
	return b.Verify(ctx, in.options.MaxSize, in.options.Read)
}

func (in *Input) openBag(ctx context.Context, p *parcel.Parcel) error {
	b, err := bagit.Validate(ctx, p, in.options.Read)
	if err != nil {
		return err
	}
	in.onClose(b.Close)
	in.Warnings, in.Fields, in.build = b.Warnings, b.Fields(), b.StorePlain
	if !b.Valid || in.options.Plain || !b.IsPackage() {
		return b.Err()
	}
	pkg, err := b.Package(ctx)
	if err != nil {
		return err
	}
	in.takePackage(pkg, b.Name())
	return nil
}

func (in *Input) openCrate(ctx context.Context, p *parcel.Parcel) error {
	c, err := rocrate.Open(ctx, p)
	if err != nil {
		return err
	}
	in.onClose(c.Close)
	in.Fields, in.build = c.Citation.Fields(), c.StorePlain
	if in.options.Plain || !c.IsPackage() {
		return nil
	}
	pkg, added, err := c.Package(ctx, in.options.Read)
	if err != nil {
		return err
	}
	if len(added) > 0 {
		in.Warnings = append(in.Warnings, fmt.Sprintf("these are no part of the package, and are left out: %.500s", strings.Join(added, ", ")))
	}
	in.takePackage(pkg, c.Name)
	return nil
}

func (in *Input) takePackage(pkg *loose.Package, name string) {
	in.ID, in.Token, in.copy = pkg.ID, pkg.Token, pkg.Store
	if n, err := repo.ParseName(name); err == nil && n.Collection != "" {
		in.Name = n.Newest()
	}
}
