package sandbox

import (
	"context"
	"crypto/rand"
	"time"

	"example.org/reprise/internal/compare"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/pin"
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
	if r.Pin {
		return r.planPin()
	}
	return nil
}

func (r *recorder) planPin() (err error) {
	var c pin.Config
	_, _ = rand.Read(c.Seed[:]) // never fails
	number := 1
	if r.earlier != nil {
		number += len(r.earlier.pkg.Runs)
	}
	if r.settings.Seeds == nil {
		r.settings.Seeds = map[int]repo.Hash{}
	}
	r.settings.Seeds[number] = c.Seed
	r.pin, err = pin.New(c)
	if err == nil {
		r.Notify("this run is pinned: its random bytes come from a seed in the package, so any key or password that it makes is in the package too")
	}
	return err
}

// startTime returns the present. A pinned run first waits for a new second, so that
// it is not the milliseconds by which a re-run is off that decide which second a short one sees.
func (r *recorder) startTime() time.Time {
	if r.Pin {
		time.Sleep(time.Until(time.Now().Truncate(time.Second).Add(time.Second)))
	}
	return time.Now().UTC()
}
