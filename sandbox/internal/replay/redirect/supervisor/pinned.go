package supervisor

import (
	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/pin"
)

// pinTakes reports whether a stop was only the pin's. A program's own filter can
// give any stop the pin's tag, so no call that the supervisor must see passes here.
func (s *supervisor) pinTakes(t *task, status unix.WaitStatus) bool {
	if status.StopSignal() == unix.SIGTRAP|0x80 && s.pin.Steps(t.id) {
		s.pin.Stepped(t.id)
		return true
	}
	if status>>16 != unix.PTRACE_EVENT_SECCOMP || eventMessage(t.id) != pin.Tag {
		return false
	}
	r, ok := readRegisters(t.id)
	if !ok || r.abi().row(r.number()).stop != nil {
		return false
	}
	s.pin.Called(t.id) // otherwise the call goes to the kernel, as the supervisor's filter has allowed
	return true
}
