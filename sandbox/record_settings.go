package sandbox

import (
	"context"
	"crypto/rand"
	"maps"
	"os"
	"slices"
	"time"

	"example.org/reprise/internal/compare"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/inherit"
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
	if r.settings.Seeds == nil {
		r.settings.Seeds = map[int]repo.Hash{}
	}
	r.settings.Seeds[r.runNumber()] = c.Seed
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

// noteInherited keeps what the program gets from our parent through us.
func (r *recorder) noteInherited() {
	limits := inherit.OwnLimits()
	for _, name := range slices.Sorted(maps.Keys(limits)) {
		r.run.Limits = append(r.run.Limits, repo.Limit{Name: name, Soft: limits[name]})
	}
	signals := inherit.OwnSignals()
	inherited := repo.Inherited{Ignored: signals.Ignored, Blocked: signals.Blocked}
	groups, _ := os.Getgroups() // then it has none
	for _, gid := range groups {
		inherited.Groups = append(inherited.Groups, uint32(gid))
	}
	if len(inherited.Ignored)+len(inherited.Blocked)+len(inherited.Groups) == 0 {
		return
	}
	if r.settings.Inherited == nil {
		r.settings.Inherited = map[int]repo.Inherited{}
	}
	r.settings.Inherited[r.runNumber()] = inherited
}

// runNumber counts from 1.
func (r *recorder) runNumber() int {
	if r.earlier == nil {
		return 1
	}
	return len(r.earlier.pkg.Runs) + 1
}
