// Package proc reads the table of processes.
package proc

import (
	"bytes"
	"os"
	"strconv"
)

// Process is a process as /proc describes it.
type Process struct {
	PID, Parent int
	Name        string
	Ticks       int // of CPU time, its own and its reaped children's
}

// Describe reads one process.
func Describe(pid int) (Process, bool) {
	data, err := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	open, end := bytes.IndexByte(data, '('), bytes.LastIndexByte(data, ')')
	if err != nil || open < 0 || end < open {
		return Process{}, false
	}
	fields := bytes.Fields(data[end+1:]) // from the state, which is field 3 in proc(5)
	if len(fields) < 15 {
		return Process{}, false
	}
	p := Process{PID: pid, Name: string(data[open+1 : end])}
	p.Parent, _ = strconv.Atoi(string(fields[1]))
	for _, field := range fields[11:15] {
		ticks, _ := strconv.Atoi(string(field))
		p.Ticks += ticks
	}
	return p, true
}

// List returns the processes for which ours is true. With no /proc there are none.
func List(ours func(pid int) bool) []Process {
	entries, _ := os.ReadDir("/proc")
	var list []Process
	for _, e := range entries {
		if pid, err := strconv.Atoi(e.Name()); err == nil && ours(pid) {
			if p, ok := Describe(pid); ok {
				list = append(list, p)
			}
		}
	}
	return list
}

// Descendants returns the children of a process, their children, and so on.
func Descendants(pid int) []int {
	children := map[int][]int{}
	for _, p := range List(func(int) bool { return true }) {
		children[p.Parent] = append(children[p.Parent], p.PID)
	}
	family := []int{pid}
	for i := 0; i < len(family); i++ {
		family = append(family, children[family[i]]...)
		delete(children, family[i]) // a number that was reused meanwhile could close a loop
	}
	return family[1:]
}

// Memory returns the bytes that the processes hold and the kernel cannot drop. With exact, pages that
// several share count once in all, which takes far longer to find out.
func Memory(pids []int, exact bool) (total int64) {
	for _, pid := range pids {
		dir := "/proc/" + strconv.Itoa(pid)
		if exact {
			if size, ok := sumFields(dir+"/smaps_rollup", "Pss_Anon:", "Pss_Shmem:", "SwapPss:"); ok {
				total += size
				continue
			}
		}
		size, _ := sumFields(dir+"/status", "RssAnon:", "RssShmem:", "VmSwap:")
		total += size
	}
	return total
}

func sumFields(path string, names ...string) (total int64, found bool) {
	data, _ := os.ReadFile(path) // the process may have ended
	for _, name := range names {
		if _, rest, ok := bytes.Cut(data, []byte("\n"+name)); ok {
			digits, _, _ := bytes.Cut(bytes.TrimSpace(rest), []byte(" "))
			kib, _ := strconv.ParseInt(string(digits), 10, 64)
			total, found = total+kib<<10, true
		}
	}
	return total, found
}
