//go:build !amd64 && !arm64

package supervisor

import "golang.org/x/sys/unix"

// Other machines need their own registers and stubs.
const supported = false

type registers struct{}

func readRegisters(int) (*registers, bool) { return nil, false }

func (*registers) abi() *abi                  { return nil }
func (*registers) number() int                { return 0 }
func (*registers) result() int64              { return 0 }
func (*registers) args() [6]uint64            { return [6]uint64{} }
func (*registers) setCall(int, [6]uint64)     {}
func (*registers) skip(unix.Errno)            {}
func (*registers) setResult(int64)            {}
func (*registers) callAgain(int, [6]uint64)   {}
func (*registers) restoreCall(int, [6]uint64) {}
func (*registers) cutShort() bool             { return false }
func (*registers) restart()                   {}
