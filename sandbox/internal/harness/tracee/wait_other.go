//go:build !arm64

package tracee

// ForgetsCalls says that at a signal the kernel no longer knows which call the thread has left, or its first argument.
const ForgetsCalls = false

// Interrupted is never so here, where the registers tell.
func (*Wait) Interrupted(int) bool { return false }

// Restart is only for a call that was Interrupted.
func (*Wait) Restart(int) {}

// End is only for a call that was Interrupted.
func (*Wait) End(int, int64) {}
