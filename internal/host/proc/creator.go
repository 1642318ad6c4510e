package proc

import (
	"os"
	"strconv"
	"strings"
)

// Creator returns the first thread of a thread's process or, for that one, its parent. It is 0 for one that has gone.
func Creator(thread int) int {
	leader, _ := strconv.Atoi(Status(thread, "Tgid"))
	if leader != thread {
		return leader
	}
	p, _ := Describe(thread)
	return p.Parent
}

// Status returns a field of /proc/PID/status, or "" for a thread that has gone.
func Status(thread int, field string) string {
	status, _ := os.ReadFile("/proc/" + strconv.Itoa(thread) + "/status")
	_, rest, _ := strings.Cut(string(status), "\n"+field+":\t")
	value, _, _ := strings.Cut(rest, "\n")
	return value
}
