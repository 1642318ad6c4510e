//go:build !amd64 && !arm64

package pin

const supported = false

// registers only lets the package build. New refuses before any is used.
type registers struct{}

func (*registers) load(int) error  { return ErrUnsupported }
func (*registers) store(int) error { return ErrUnsupported }
func (*registers) native() bool    { return false }
func (*registers) entering() bool  { return false }
func (*registers) stack() uint64   { return 0 }
func (*registers) call() uint64    { return 0 }
func (*registers) setCall(uint64)  {}
func (*registers) result() int64   { return 0 }
func (*registers) arg(int) *uint64 { return new(uint64) }
func (*registers) skipCall(int64)  {}
func (*registers) repeatCall()     {}
