package sandbox

import (
	"context"

	"example.org/reprise/internal/compare"
)

// planSettings decides what the package will say about its re-runs. A further run keeps what the earlier ones had.
func (r *recorder) planSettings(ctx context.Context) (err error) {
	if r.earlier != nil {
		r.settings, err = r.archive.Settings(ctx, r.earlier.pkg)
		if err != nil {
			return err
		}
	}
	if r.Tolerance != nil {
		r.settings.Tolerance = *r.Tolerance
	}
	if err := compare.CheckTolerance(r.settings.Tolerance); err != nil {
		return &OptionError{"Tolerance", err}
	}
	return nil
}
