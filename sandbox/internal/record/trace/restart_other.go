//go:build !amd64

package trace

// On arm64 the kernel has chosen between EINTR and a restart before the tracer
// sees the signal, so notifications are not used.
const canRestart = false

func (*syscallInfo) readInterrupted(int) bool { return false }

func restartAlways(int) {}
