package sandbox

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.org/reprise/internal/host/gpu"
	"example.org/reprise/internal/host/x11"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/foreign"
	"example.org/reprise/sandbox/internal/replay/lend"
)

// ErrNoGPU means that this machine has neither a GPU nor a driver to give to a run.
var ErrNoGPU = gpu.ErrNone

// hardware is the display, the GPUs and the devices that the user has granted.
type hardware struct {
	loan  *lend.Loan // nil if there are none
	relay *x11.Relay // may be nil
}

// planHardware goes by the user's options alone. What a package says it has used only draws a warning.
func (r *rerun) planHardware(ctx context.Context) error {
	if r.X11 || r.GPU || len(r.Devices) > 0 {
		r.hardware.loan = lend.New(ctx, r.archive, &r.pkg.Inputs.Root, r.Map)
		if err := r.lendDevices(); err != nil {
			return err
		}
	}
	if r.X11 {
		if err := r.lendDisplay(ctx); err != nil {
			return &OptionError{"X11", err}
		}
	}
	if len(r.Command) == 0 {
		for _, lack := range r.hardwareLacks() {
			r.Notify("warning: " + lack)
		}
	}
	return nil
}

func (r *rerun) lendDevices() error {
	var grant gpu.Grant
	defer func() {
		for _, warning := range grant.Warnings { // they may explain an error too
			r.Notify("warning: " + warning)
		}
	}()
	if r.GPU {
		if arch := foreign.Arch(r.result.Emulated); arch.IsForeign() {
			return &OptionError{"GPU", fmt.Errorf("the package is for %s, and cannot load this machine's GPU drivers, which are for %s", arch, foreign.Host())}
		}
		if err := grant.AddGPUs(); err != nil {
			return &OptionError{"GPU", err}
		}
		r.hardware.loan.PassOn(gpu.Selectors...)
	}
	for _, name := range r.Devices {
		if err := grant.AddDevice(name); err != nil {
			return &OptionError{"Devices", err}
		}
	}
	return r.hardware.loan.AddGrant(&grant, r.settings.Drivers, filepath.Join(r.scratch.Path, "gpu"))
}

// lendDisplay gives the display its recorded number, which a script may have written out.
func (r *rerun) lendDisplay(ctx context.Context) error {
	name := os.Getenv("DISPLAY")
	if name == "" {
		return errors.New("DISPLAY is not set")
	}
	display, err := x11.Parse(name)
	if err != nil {
		return err
	}
	socket := filepath.Join(r.scratch.Path, "x11")
	r.hardware.relay, err = x11.Listen(ctx, display, socket)
	if err != nil {
		return err
	}
	seen := x11.Display{Number: display.Number, Screen: display.Screen}
	if recorded := r.recordedDisplay(); recorded != nil {
		seen.Number = recorded.Number
	}
	if r.Network {
		seen = seen.Unused()
	}
	if !r.hardware.loan.AddFile(seen.Socket(), socket) {
		return fmt.Errorf("the display's socket has no place at %s, where a map or the package has something else", seen.Socket())
	}
	r.hardware.loan.Env = append(r.hardware.loan.Env, "DISPLAY="+seen.String())
	return nil
}

func (h *hardware) give(c *engine.Command) {
	if h.loan == nil {
		return
	}
	c.Overlaid, c.Devices = append(c.Overlaid, h.loan.Files...), h.loan.Devices
	c.Env = slices.DeleteFunc(slices.Clone(c.Env), func(variable string) bool {
		name, _, _ := strings.Cut(variable, "=")
		return slices.Contains(h.loan.Unset, name)
	})
	c.Env = withEnv(c.Env, h.loan.Env)
}

func (h *hardware) close() {
	if h.relay != nil {
		h.relay.Close()
	}
}
