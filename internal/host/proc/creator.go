package proc

import (
	"os"
	"strconv"
	"strings"
)

// Creator returns the first thread of a thread's process or, for that one, its parent. It is 0 for one that has gone.
func Creator(thread int) int {
	status := readStatus(thread)
	creator, _ := strconv.Atoi(fieldOf(status, "Tgid"))
	if creator == thread {
		creator, _ = strconv.Atoi(fieldOf(status, "PPid"))
	}
	return creator
}

// Status returns a field of /proc/PID/status, or "" for a thread that has gone.
func Status(thread int, field string) string { return fieldOf(readStatus(thread), field) }

func readStatus(thread int) string {
	status, _ := os.ReadFile("/proc/" + strconv.Itoa(thread) + "/status")
	return string(status)
}

func fieldOf(status, field string) string {
	_, rest, _ := strings.Cut(status, "\n"+field+":\t")
	value, _, _ := strings.Cut(rest, "\n")
	return value
}
