package machine

import (
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// The files in which programs count the processors, whichever they may use.
const (
	OnlineFile  = "/sys/devices/system/cpu/online"
	CPUInfoFile = "/proc/cpuinfo"
)

// maxCPUs is the most that Linux can be built for.
const maxCPUs = 8192

// AllowedCPUs returns the numbers of the processors that this thread may use.
func AllowedCPUs() (cpus []int) {
	var set unix.CPUSet
	_ = unix.SchedGetaffinity(0, &set) // then none are known
	for cpu := 0; len(cpus) < set.Count(); cpu++ {
		if set.IsSet(cpu) {
			cpus = append(cpus, cpu)
		}
	}
	return cpus
}

// OnlineCPUs returns the numbers of all the processors, or nil.
func OnlineCPUs() []int {
	list, _ := os.ReadFile(OnlineFile) // a container may hide it
	return parseCPUList(string(list))
}

// parseCPUList reads a list such as "0-3,8".
func parseCPUList(list string) (cpus []int) {
	for item := range strings.SplitSeq(strings.TrimSpace(list), ",") {
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.Atoi(from)
		last, lastErr := strconv.Atoi(to)
		if firstErr != nil || lastErr != nil || last >= maxCPUs || len(cpus) > 0 && first <= cpus[len(cpus)-1] {
			return nil
		}
		for cpu := first; cpu <= last; cpu++ {
			cpus = append(cpus, cpu)
		}
	}
	return cpus
}

// CPUList words ascending numbers as the kernel does.
func CPUList(cpus []int) string {
	var items []string
	for len(cpus) > 0 {
		run := 1
		for run < len(cpus) && cpus[run] == cpus[0]+run {
			run++
		}
		item := strconv.Itoa(cpus[0])
		if run > 1 {
			item += "-" + strconv.Itoa(cpus[run-1])
		}
		items, cpus = append(items, item), cpus[run:]
	}
	return strings.Join(items, ",") + "\n"
}

// CPUInfoOf cuts the text of /proc/cpuinfo down to some processors.
func CPUInfoOf(cpuinfo string, cpus []int) string {
	blocks := slices.DeleteFunc(strings.SplitAfter(cpuinfo, "\n\n"), func(block string) bool {
		line, _, _ := strings.Cut(block, "\n")
		key, value, _ := strings.Cut(line, ":")
		cpu, err := strconv.Atoi(strings.TrimSpace(value))
		return strings.TrimSpace(key) == "processor" && err == nil && !slices.Contains(cpus, cpu)
	})
	return strings.Join(blocks, "")
}
