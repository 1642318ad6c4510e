package exchange

import (
	"context"
	"errors"

	"example.org/reprise/internal/exchange/image"
	"example.org/reprise/internal/exchange/parcel"
)

func (in *Input) layered(p *parcel.Parcel) *image.Layered {
	return &image.Layered{Parcel: p, Choice: in.options.Image, Checked: in.options.Read}
}

func (in *Input) openDocker(ctx context.Context, p *parcel.Parcel) error {
	return in.takeImage(in.layered(p).OpenDocker(ctx))
}

func (in *Input) openOCI(ctx context.Context, p *parcel.Parcel) error {
	return in.takeImage(in.layered(p).OpenOCI(ctx))
}

func (in *Input) openSIF(ctx context.Context, f sourceFile) error {
	im, err := image.OpenSIF(ctx, f.Name(), f, f.size, in.options.MaxSize)
	if errors.Is(err, image.ErrNotSIF) {
		return errOtherFormat
	}
	return in.takeImage(im, err)
}

func (in *Input) takeImage(im *image.Image, err error) error {
	if err != nil {
		return err
	}
	in.build, in.Warnings, in.Fields = im.Store, im.Warnings, im.Citation().Fields()
	in.warnOf(im.Run)
	return nil
}
