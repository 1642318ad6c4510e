package pin

import (
	"errors"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/tracee"
)

const supported = true

// registers are those of a task that is stopped at a call, or before its first instruction.
type registers struct {
	r      tracee.Registers
	narrow bool
}

func (r *registers) load(pid int) error {
	err := r.r.Load(pid)
	r.narrow = errors.Is(err, unix.ENOEXEC)
	if r.narrow {
		return nil
	}
	return err
}

func (r *registers) store(pid int) error { return r.r.Store(pid) }

// native reports whether the code is 64-bit.
func (r *registers) native() bool { return !r.narrow }

// entering tells the start of a call from its end: the kernel says which in x7, for the length of the stop.
func (r *registers) entering() bool { return r.r.Regs[7] == 0 }

func (r *registers) stack() uint64         { return r.r.Sp }
func (r *registers) call() uint64          { return uint64(r.r.Call) }
func (r *registers) setCall(number uint64) { r.r.Call = int32(number) }
func (r *registers) result() int64         { return int64(r.r.Regs[0]) }
func (r *registers) arg(i int) *uint64     { return &r.r.Regs[i] }

func (r *registers) skipCall(result int64) { r.r.Call, r.r.Regs[0] = tracee.NoCall, uint64(result) }

// repeatCall turns the registers from the start of a call into those from just before it.
func (r *registers) repeatCall() { r.r.Rewind() }
