package main

import (
	"context"
	"strings"

	"example.org/reprise/internal/repo/treefs"
)

// showCheck shows what bears on a package's verdict beside its outputs.
func (a *app) showCheck(ctx context.Context, h held) error {
	settings, err := h.Settings(ctx, h.pkg)
	if err != nil {
		return err
	}
	if settings.Tolerance > 0 {
		a.out.linef("\nA check accepts numbers within a tolerance of %g.", settings.Tolerance)
	}
	if len(settings.Drivers) > 0 {
		a.out.linef("\nThese files are a GPU's driver, which `run --gpu` replaces:")
	}
	for _, d := range settings.Drivers {
		a.out.linef("  %s", oneLine(string(d.Path)))
	}
	for i := range h.pkg.Runs {
		if _, pinned := settings.Seeds[i+1]; pinned {
			a.out.linef("\nRun %d is pinned: the package holds its random bytes, and so any key that it made.", i+1)
		}
		s := h.pkg.Runs[i].Stream(2)
		if s == nil || s.Content.Size == 0 {
			continue
		}
		tail, err := treefs.Tail(ctx, h.Archive, &s.Content)
		if err != nil {
			return err
		}
		if h.pkg.IsJob() {
			a.out.linef("\nThe standard error of rank %d ended with", i)
		} else {
			a.out.linef("\nThe standard error of run %d ended with", i+1)
		}
		for line := range strings.Lines(tail) {
			a.out.linef("  %s", strings.TrimSuffix(line, "\n"))
		}
	}
	return nil
}
