package trace

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const canRestart = true

// The kernel's own results for a call that a signal has cut short.
const (
	restartIfAsked = -512 // ERESTARTSYS: EINTR, unless the handler has SA_RESTART
	restart        = -513 // ERESTARTNOINTR
)

// readInterrupted describes the call that a thread at a signal has just left,
// and reports whether it is a native one that may fail with EINTR.
func (info *syscallInfo) readInterrupted(pid int) bool {
	var r unix.PtraceRegs
	if unix.PtraceGetRegs(pid, &r) != nil || int64(r.Rax) != restartIfAsked || info.read(pid) != 0 {
		return false
	}
	info.number, info.args = r.Orig_rax, [6]uint64{r.Rdi, r.Rsi, r.Rdx, r.R10, r.R8, r.R9}
	return info.arch == unix.AUDIT_ARCH_X86_64
}

func restartAlways(pid int) {
	result := int64(restart)
	// It fails only for a thread that has just been killed.
	_, _, _ = unix.RawSyscall6(unix.SYS_PTRACE, unix.PTRACE_POKEUSR, uintptr(pid), unsafe.Offsetof(unix.PtraceRegs{}.Rax), uintptr(result), 0, 0)
}
