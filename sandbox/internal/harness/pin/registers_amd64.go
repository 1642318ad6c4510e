package pin

import "golang.org/x/sys/unix"

const supported = true

// registers are those of a task that is stopped at a call, or before its first instruction.
type registers struct{ r unix.PtraceRegs }

func (r *registers) load(pid int) error  { return unix.PtraceGetRegs(pid, &r.r) }
func (r *registers) store(pid int) error { return unix.PtraceSetRegs(pid, &r.r) }

// native reports whether the code is 64-bit.
func (r *registers) native() bool { return r.r.Cs == 0x33 }

// entering tells the start of a call from its end: the kernel presets the result.
func (r *registers) entering() bool { return r.result() == -int64(unix.ENOSYS) }

func (r *registers) stack() uint64         { return r.r.Rsp }
func (r *registers) call() uint64          { return r.r.Orig_rax }
func (r *registers) setCall(number uint64) { r.r.Orig_rax = number }
func (r *registers) result() int64         { return int64(r.r.Rax) }

func (r *registers) arg(i int) *uint64 {
	return [...]*uint64{&r.r.Rdi, &r.r.Rsi, &r.r.Rdx, &r.r.R10, &r.r.R8, &r.r.R9}[i]
}

func (r *registers) skipCall(result int64) { r.r.Orig_rax, r.r.Rax = ^uint64(0), uint64(result) }

// repeatCall turns the registers from the start of a call into those from just before it.
func (r *registers) repeatCall() {
	const instructionSize = 2
	r.r.Rip, r.r.Rax = r.r.Rip-instructionSize, r.r.Orig_rax
}
