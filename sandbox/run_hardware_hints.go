package sandbox

import (
	"fmt"
	"path/filepath"
	"slices"

	"example.org/reprise/internal/host/gpu"
	"example.org/reprise/internal/host/x11"
	"example.org/reprise/internal/repo"
)

// displayOf parts a run's peers into an X display, or nil, and the others.
func displayOf(run *repo.Run) (display *x11.Display, others []repo.Peer) {
	for _, peer := range run.Peers {
		if d, ok := x11.At(string(peer.Address), envValue(run.Env, "DISPLAY")); !ok {
			others = append(others, peer)
		} else if display == nil {
			display = &d
		}
	}
	return display, others
}

func (r *rerun) recordedDisplay() *x11.Display {
	for i := range r.pkg.Runs {
		if display, _ := displayOf(&r.pkg.Runs[i]); display != nil {
			return display
		}
	}
	return nil
}

// lackedDevices returns the GPUs' devices and the others that were used when recorded, and that have not been granted.
func (r *rerun) lackedDevices() (gpus, others []string) {
	for _, run := range r.pkg.Runs {
		for _, c := range run.Caveats {
			switch path := string(c.Path); {
			case c.Kind != repo.CaveatDevice, r.hardware.loan.HasDevice(path), slices.Contains(others, path):
			case !gpu.IsDevice(path):
				others = append(others, path)
			case !r.GPU:
				gpus = append(gpus, path)
			}
		}
	}
	return gpus, others
}

// hardwareLacks says what the recorded runs are likely to fail without.
func (r *rerun) hardwareLacks() (lacks []string) {
	if display := r.recordedDisplay(); display != nil && !r.X11 {
		lacks = append(lacks, fmt.Sprintf("the recorded run used the X display %s, and this run has none; --x11 gives it yours", display))
	}
	if gpus, _ := r.lackedDevices(); len(gpus) > 0 {
		lacks = append(lacks, fmt.Sprintf("the recorded run used a GPU (%s), and this run has none; --gpu gives it this machine's", gpus[0]))
	}
	return lacks
}

// hardwareHints are for a run that failed or differed.
func (r *rerun) hardwareHints() []string {
	hints := r.hardwareLacks()
	gpus, others := r.lackedDevices()
	switch {
	case len(r.settings.Drivers) == 0 || len(gpus) > 0:
	case !r.GPU:
		hints = append(hints, fmt.Sprintf("the recorded run used a GPU's driver (%s); --gpu gives it this machine's", r.settings.Drivers[0].Name))
	case !r.failed:
		hints = append(hints, "another GPU or driver can change the last digits of a number")
	}
	for _, path := range others[:min(len(others), maxHints)] {
		hints = append(hints, fmt.Sprintf("the recorded run used the device %s; if you trust the package with yours, add --device %[1]s", path))
	}
	return hints
}

// aboutHardware reports whether hardwareHints has better advice for a caveat. A display needs no cookie.
func aboutHardware(run *repo.Run, c repo.Caveat) bool {
	display, _ := displayOf(run)
	isCookie := filepath.Base(string(c.Path)) == ".Xauthority" || string(c.Path) == envValue(run.Env, "XAUTHORITY")
	return c.Kind == repo.CaveatDevice || c.Kind == repo.CaveatSecret && display != nil && isCookie
}
