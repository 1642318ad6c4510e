package sandbox

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/machine"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/foreign"
)

// ErrNoQEMU means that a run has to be emulated, and that this machine has no qemu-user for that.
var ErrNoQEMU = foreign.ErrNotInstalled

// emulation is how QEMU stands in for the package's processor.
type emulation struct {
	emulator foreign.Emulator  // nil if it does not
	files    map[string]string // QEMU's, by their paths in the run
	cpu      foreign.CPU       // of the package's main architecture
	missing  error             // why a foreign package has no emulator
}

// planEmulation finds QEMU for a package of another architecture, or for one whose user asks for it.
func (r *rerun) planEmulation(ctx context.Context) error {
	archs := r.architectures()
	if !r.Emulate {
		archs = slices.DeleteFunc(archs, func(a foreign.Arch) bool { return !a.IsForeign() })
	} else if len(archs) == 0 {
		archs = []foreign.Arch{foreign.Host()}
	}
	for _, arch := range archs {
		qemu, cpu, err := r.addQEMU(ctx, arch)
		if err != nil && r.Emulate {
			return fmt.Errorf("cannot emulate %s: %w", arch, err)
		}
		if err != nil {
			// The kernel may have a binfmt handler, as in Docker Desktop, so the run is tried all the same.
			r.emulated.missing = fmt.Errorf("the package is for %s, which this %s machine runs only through QEMU: %w", arch, foreign.Host(), err)
			continue
		}
		if r.result.Emulated == "" {
			r.result.Emulated, r.emulated.cpu = string(arch), cpu
		}
		r.announce(qemu, cpu)
		if narrow := arch.Narrow(); narrow != "" && !slices.Contains(archs, narrow) {
			_, _, _ = r.addQEMU(ctx, narrow) // few packages hold a 32-bit program
		}
	}
	return nil
}

func (r *rerun) addQEMU(ctx context.Context, arch foreign.Arch) (*foreign.QEMU, foreign.CPU, error) {
	qemu, err := foreign.Find(ctx, arch)
	if err != nil {
		return nil, foreign.CPU{}, err
	}
	recorded := machine.Facts{Arch: string(arch)}
	for _, run := range slices.Backward(r.commands) {
		if foreign.Named(run.Host.Arch) == arch {
			recorded = machine.Facts(run.Host)
		}
	}
	e := &r.emulated
	if e.emulator == nil {
		e.emulator, e.files = foreign.Emulator{}, map[string]string{}
	}
	cpu := qemu.CPU(ctx, recorded)
	e.emulator[arch] = qemu.Command(cpu, r.commands[0].Host.Kernel, len(r.settings.Seeds) > 0 && len(r.Command) == 0)
	maps.Copy(e.files, qemu.Files)
	return qemu, cpu, nil
}

func (r *rerun) announce(qemu *foreign.QEMU, cpu foreign.CPU) {
	if qemu.Arch.IsForeign() {
		r.Notify(fmt.Sprintf("the package is for %s and this machine is %s, so it runs through %s, which is slower", qemu.Arch, foreign.Host(), qemu.Path))
	} else {
		r.Notify(fmt.Sprintf("emulating %s through %s, which is slower", qemu.Arch, qemu.Path))
	}
	if len(cpu.Lacks) > 0 {
		r.Notify(fmt.Sprintf("warning: QEMU lacks features that the recording host had: %s.", strings.Join(cpu.Lacks, ", ")))
	}
}

// emulate gives a command QEMU, and a /proc/cpuinfo that tells of QEMU's processor.
func (r *rerun) emulate(c *engine.Command) error {
	e := &r.emulated
	if e.emulator == nil {
		return nil
	}
	c.Emulator = e.emulator
	for _, path := range slices.Sorted(maps.Keys(e.files)) {
		c.Overlaid = append(c.Overlaid, engine.HostFile{Path: path, Host: e.files[path]})
	}
	listing := machine.CPUInfoFile
	if i := slices.IndexFunc(c.Overlaid, func(f engine.HostFile) bool { return f.Path == machine.CPUInfoFile }); i >= 0 {
		listing = c.Overlaid[i].Host // it has the recorded number of processors
		c.Overlaid = slices.Delete(c.Overlaid, i, i+1)
	}
	text, err := os.ReadFile(listing)
	shown := engine.HostFile{Path: machine.CPUInfoFile, Host: filepath.Join(r.scratch.Path, "emulated-cpuinfo")}
	c.Overlaid = append(c.Overlaid, shown)
	return errors.Join(err, os.WriteFile(shown.Host, []byte(e.cpu.Info(string(text))), 0o644))
}

// wouldHaveStarted reports whether it was for want of QEMU that the program did not.
func (e *emulation) wouldHaveStarted(failure *StartError) bool {
	return e.missing != nil && strings.HasSuffix(failure.Cause, unix.ENOEXEC.Error())
}

// warnOfHost says what this machine lacks of the recording one.
func (r *rerun) warnOfHost() {
	if len(r.pkg.Runs) == 0 {
		return
	}
	recorded, here := machine.Facts(r.pkg.Runs[0].Host), machine.Describe()
	if r.emulated.emulator == nil {
		for _, lack := range machine.Lacks(machine.Facts{Arch: recorded.Arch, Features: recorded.Features}, here) {
			if recorded.Arch == here.Arch {
				lack += " If the program needs them, add --emulate."
			}
			r.Notify("warning: " + lack)
		}
	}
	for _, lack := range machine.Lacks(machine.Facts{Kernel: recorded.Kernel}, here) {
		r.Notify("warning: " + lack)
	}
}

// processorHints say what part the processor may have had in a run that failed or differed.
func (r *rerun) processorHints() []string {
	const illegalInstruction = 128 + int(unix.SIGILL) // also from a shell whose child has met one
	e, illegal := &r.emulated, r.failed && r.exit.Status() == illegalInstruction
	switch {
	case e.missing != nil:
		return []string{e.missing.Error()}
	case illegal && e.emulator == nil:
		return []string{"the program used an instruction that this CPU lacks; try --emulate"}
	case illegal:
		return []string{"the program used an instruction that the emulated CPU lacks; it needs a newer QEMU, or a CPU like the recording host's"}
	case r.failed || e.emulator == nil:
		return nil
	case len(r.settings.Seeds) > 0:
		return []string{"under QEMU a pinned program that seeds itself from AT_RANDOM, as Go programs do, gets other bytes than it was recorded with"}
	}
	return []string{"under QEMU a library may choose other code than on the recording host, which can change the last digits of a number"}
}
