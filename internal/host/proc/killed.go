package proc

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// Killed reports whether a thread is to die as soon as the kernel lets go of it.
// Any signal that ends a process without a core dump leaves SIGKILL pending on each of its threads.
func Killed(tid int) bool { return readThread("/proc/" + strconv.Itoa(tid) + "/status").killed }

// KilledInside is Killed for a descendant of this process, by the number that it has in a PID namespace below ours.
func KilledInside(tid int) bool {
	for _, pid := range Descendants(os.Getpid()) {
		files, _ := filepath.Glob("/proc/" + strconv.Itoa(pid) + "/task/*/status")
		for _, file := range files {
			if t := readThread(file); t.killed && slices.Contains(t.innerIDs, strconv.Itoa(tid)) {
				return true
			}
		}
	}
	return false
}

type thread struct {
	killed   bool
	innerIDs []string
}

func readThread(status string) (t thread) {
	data, _ := os.ReadFile(status) // it may have ended
	for line := range strings.Lines(string(data)) {
		switch fields := strings.Fields(line); {
		case len(fields) < 2:
		case fields[0] == "SigPnd:", fields[0] == "ShdPnd:":
			pending, _ := strconv.ParseUint(fields[1], 16, 64)
			t.killed = t.killed || pending&(1<<(unix.SIGKILL-1)) != 0
		case fields[0] == "NSpid:":
			t.innerIDs = fields[2:]
		}
	}
	return t
}
