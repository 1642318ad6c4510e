package trace

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const canRestart = true

// readLeft describes the native call that a thread at a signal has just left, and returns its result.
func (info *syscallInfo) readLeft(pid int) (result int64, ok bool) {
	const code64 = 0x33
	var r unix.PtraceRegs
	if unix.PtraceGetRegs(pid, &r) != nil || r.Cs != code64 || int64(r.Orig_rax) < 0 {
		return 0, false
	}
	info.arch, info.number, info.args = unix.AUDIT_ARCH_X86_64, r.Orig_rax, [6]uint64{r.Rdi, r.Rsi, r.Rdx, r.R10, r.R8, r.R9}
	return int64(r.Rax), true
}

var registers unix.PtraceRegs // for the offsets of its fields

func setResult(pid int, result int64) { poke(pid, unsafe.Offsetof(registers.Rax), uint64(result)) }

// setArg changes an argument of a native call, and reports whether it could.
func (info *syscallInfo) setArg(pid int, a arg, value uint64) bool {
	offsets := [...]uintptr{unsafe.Offsetof(registers.Rdi), unsafe.Offsetof(registers.Rsi), unsafe.Offsetof(registers.Rdx),
		unsafe.Offsetof(registers.R10), unsafe.Offsetof(registers.R8)}
	return info.arch == unix.AUDIT_ARCH_X86_64 && poke(pid, offsets[a-1], value)
}

// poke fails only for a thread that has just been killed.
func poke(pid int, offset uintptr, value uint64) bool {
	_, _, errno := unix.RawSyscall6(unix.SYS_PTRACE, unix.PTRACE_POKEUSR, uintptr(pid), offset, uintptr(value), 0, 0)
	return errno == 0
}
