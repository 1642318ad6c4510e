package trace

import "example.org/reprise/sandbox/internal/harness/tracee"

// The kernel has forgotten a call's result before the tracer sees the signal, so notifications are not used.
const canRestart = false

func (*syscallInfo) readLeft(int) (int64, bool) { return 0, false }

func setResult(int, int64) {}

// setArg changes an argument of a native call, and reports whether it could.
func (info *syscallInfo) setArg(pid int, a arg, value uint64) bool {
	const exitStop = 2
	if info.op == exitStop && a == 1 {
		return false // the result has taken its place
	}
	var r tracee.Registers
	if r.Load(pid) != nil {
		return false
	}
	r.Regs[a-1] = value
	return r.Store(pid) == nil
}
