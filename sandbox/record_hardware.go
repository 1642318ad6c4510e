package sandbox

import (
	"context"
	"maps"
	"os"
	"slices"

	"example.org/reprise/internal/host/gpu"
	"example.org/reprise/internal/host/x11"
	"example.org/reprise/internal/repo"
)

// noteDrivers notes which of the files that were read belong to a GPU's driver.
func (r *recorder) noteDrivers(read []string) {
	names := gpu.DriverFiles(read)
	for _, path := range slices.Sorted(maps.Keys(names)) {
		if d := (repo.DriverFile{Path: repo.String(path), Name: repo.String(names[path])}); !slices.Contains(r.settings.Drivers, d) {
			r.settings.Drivers = append(r.settings.Drivers, d)
		}
	}
	r.summary.Drivers = slices.Compact(slices.Sorted(maps.Values(names)))
}

// noteDisplay passes over a display that lets nobody in. Many programs try a stale DISPLAY, and do without.
func (r *recorder) noteDisplay(ctx context.Context) {
	used, _ := displayOf(&r.run)
	own, err := x11.Parse(os.Getenv("DISPLAY"))
	if used != nil && err == nil && used.Number == own.Number && x11.Admits(ctx, own) {
		r.summary.Display = own.String()
	}
}
