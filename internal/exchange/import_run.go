package exchange

import (
	"context"
	"slices"
	"strings"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/exchange/parrot"
	"example.org/reprise/internal/exchange/rpz"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/secret"
)

func (in *Input) openReproZip(ctx context.Context, p *parcel.Parcel) error {
	pack, err := rpz.Open(ctx, p)
	if err != nil {
		return err
	}
	in.build = pack.Store
	in.warnOf(pack.Runs...)
	return nil
}

func (in *Input) openParrot(ctx context.Context, p *parcel.Parcel) error {
	pkg, err := parrot.Open(ctx, p)
	if err != nil {
		return err
	}
	in.build = pkg.Store
	in.warnOf(pkg.Run)
	return nil
}

func (in *Input) warnOf(runs ...repo.Run) {
	var secrets []string
	for _, run := range runs {
		for _, c := range run.Caveats {
			in.Warnings = append(in.Warnings, c.String())
		}
		for _, variable := range run.Env {
			if name, value, _ := strings.Cut(variable, "="); secret.Variable(name, value) {
				secrets = append(secrets, name)
			}
		}
	}
	slices.Sort(secrets)
	if len(secrets) > 0 {
		in.Warnings = append(in.Warnings, "these variables look like secrets, and import keeps all that it is given: "+strings.Join(slices.Compact(secrets), ", "))
	}
}
