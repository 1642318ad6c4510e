package trace

import (
	"bytes"
	"os"
	"strconv"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/pin"
)

// pinTakes offers a stop to the pin, and reports whether it is dealt with.
func (t *Tracer) pinTakes(pid int, status unix.WaitStatus) bool {
	if status>>16 == unix.PTRACE_EVENT_EXEC && pid == t.pid && !isHelper(pid) {
		t.Pin.Adopt(pid)
	}
	if t.Pin.Handle(pid, status) {
		return true
	}
	// The pin's filter stops every read, and hides that ours stops some.
	atCall := status>>16 == unix.PTRACE_EVENT_SECCOMP
	if atCall && t.Typed != nil && t.info.read(pid) == 0 && t.info.row == pin.Tag && t.info.number == unix.SYS_READ && uint32(t.info.arg(1)) == 0 {
		t.watchRead(pid)
		resume(unix.PTRACE_SYSCALL, pid, 0)
		return true
	}
	return false
}

// isHelper tells the helper's own exec, which may not be over when it is seized, from the program's.
func isHelper(pid int) bool {
	argv, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/cmdline") // if it has gone, nothing is left to pin
	return bytes.HasPrefix(argv, []byte(helperName+"\x00"))
}
