//go:build !amd64 && !arm64

package trace

// Without its registers no call can be started again, so notifications are not used.
const canRestart = false

func (*syscallInfo) readLeft(int) (int64, bool) { return 0, false }

func setResult(int, int64) {}

func (*syscallInfo) setArg(int, arg, uint64) bool { return false }
