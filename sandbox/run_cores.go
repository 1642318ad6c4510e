package sandbox

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"example.org/reprise/internal/host/machine"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
	"example.org/reprise/sandbox/internal/replay/engine"
)

// With another number of cores, a program sums in another order, and may load
// code for its workers that the recording never saw.

// limitCores shows a recorded command no more processors than it had.
func (r *rerun) limitCores(c *engine.Command, recorded *repo.Host) error {
	if r.AllCores || len(r.Command) > 0 {
		return nil
	}
	cpus := machine.AllowedCPUs()
	if spare := len(cpus) - recorded.Cores; spare > 0 && recorded.Cores > 0 {
		first := rand.IntN(spare + 1) // or runs side by side would all share the first
		cpus = cpus[first : first+recorded.Cores]
		c.CPUs = cpus
	}

	// Python's cpu_count and R's detectCores count all that the machine has.
	online := machine.OnlineCPUs()
	if recorded.Online == 0 || recorded.Online < len(cpus) || recorded.Online >= len(online) {
		return nil
	}
	others := slices.DeleteFunc(online, func(cpu int) bool { return slices.Contains(cpus, cpu) })
	shown := slices.Concat(cpus, others)[:recorded.Online]
	slices.Sort(shown)
	cpuinfo, err := os.ReadFile(machine.CPUInfoFile)
	for path, text := range map[string]string{machine.OnlineFile: machine.CPUList(shown), machine.CPUInfoFile: machine.CPUInfoOf(string(cpuinfo), shown)} {
		host := filepath.Join(r.scratch.Path, filepath.Base(path))
		c.Overlaid = append(c.Overlaid, engine.HostFile{Path: path, Host: host})
		err = errors.Join(err, os.WriteFile(host, []byte(text), 0o644))
	}
	return err
}

// coreHints says if a recorded command has met another number of cores.
func (r *rerun) coreHints() []string {
	if len(r.Command) > 0 {
		return nil
	}
	here := len(machine.AllowedCPUs())
	for _, run := range r.commands {
		recorded := phrase.Count(run.Host.Cores, "core")
		switch {
		case here < run.Host.Cores:
			return []string{fmt.Sprintf("the recorded run had %s, and only %d can be used here; results often depend on that, so try a machine or an allocation with %d",
				recorded, here, run.Host.Cores)}
		case here > run.Host.Cores && run.Host.Cores > 0 && r.AllCores:
			return []string{fmt.Sprintf("the recorded run had %s, and this one had %d; leave out --all-cores", recorded, here)}
		}
	}
	return nil
}
