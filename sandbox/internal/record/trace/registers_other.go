//go:build !amd64

package trace

// On arm64 the kernel has chosen between EINTR and a restart before the tracer
// sees the signal, so notifications are not used.
const canRestart = false

func (*syscallInfo) readLeft(int) (int64, bool) { return 0, false }

func setResult(int, int64) {}

func (*syscallInfo) setArg(int, arg, uint64) bool { return false }
