// Package filter holds what the seccomp filters of recording and re-running
// share, so that a program meets the same kernel both times.
package filter

import (
	"errors"
	"fmt"
	"runtime"
	"unsafe"

	seccomp "github.com/seccomp/libseccomp-golang"
	"golang.org/x/sys/unix"
)

// Filter is a seccomp filter that allows whatever it is not told about. After
// a failure it ignores further rules, and Load reports the failure.
type Filter struct {
	scmp *seccomp.ScmpFilter
	err  error
}

// New returns a filter for this machine's programs, 32-bit ones included.
func New() *Filter {
	scmp, err := seccomp.NewFilter(seccomp.ActAllow)
	if err != nil {
		return &Filter{err: err}
	}
	// Both fail only on libraries and kernels too old to have them.
	_ = scmp.SetSSB(true) // or older kernels switch speculation off, and CPU-bound work crawls
	_ = scmp.SetOptimize(2)
	compat := seccomp.ArchX86
	if runtime.GOARCH == "arm64" {
		compat = seccomp.ArchARM
	}
	return &Filter{scmp: scmp, err: errors.Join(scmp.AddArch(compat), scmp.SetBadArchAction(Errno(unix.ENOSYS)))}
}

// Errno is the action of failing a call. Zero makes it succeed without effect.
func Errno(errno unix.Errno) seccomp.ScmpAction { return seccomp.ActErrno.SetReturnCode(int16(errno)) }

// Masked is the condition that an argument's masked bits have a value. A mask
// within 32 bits ignores the upper half, as the kernel does for an int.
func Masked(arg uint, mask, value uint64) seccomp.ScmpCondition {
	return seccomp.ScmpCondition{Argument: arg, Op: seccomp.CompareMaskedEqual, Operand1: mask, Operand2: value}
}

// Add takes an action on the named call when all the conditions hold.
func (f *Filter) Add(name string, action seccomp.ScmpAction, conditions ...seccomp.ScmpCondition) {
	if f.err != nil {
		return
	}
	call, err := seccomp.GetSyscallFromName(name)
	if err == nil {
		err = f.scmp.AddRuleConditional(call, action, conditions)
	}
	if err != nil {
		f.err = fmt.Errorf("rule for %s: %w", name, err)
	}
}

// Load puts the filter in force, for this process and all that it starts.
func (f *Filter) Load() error {
	if f.err == nil {
		f.err = f.scmp.Load()
	}
	if f.err == nil {
		f.err = hideUnknownCalls()
	}
	if f.err != nil {
		return fmt.Errorf("seccomp: %w", f.err)
	}
	return nil
}

// hideUnknownCalls answers ENOSYS to io_uring, whose requests no filter sees,
// and to calls newer than Linux 6.1, which may name files. Programs then fall
// back. libseccomp cannot compare call numbers, hence the raw program.
func hideUnknownCalls() error {
	const (
		// From 424 on, every architecture numbers its calls alike.
		ioUringSetup, ioUringRegister = 425, 427
		lastKnown                     = 450
		armPrivate, armPrivateEnd     = 0xf0000, 0xf00ff // set_tls and its like

		atLeast, above = unix.BPF_JMP | unix.BPF_JGE | unix.BPF_K, unix.BPF_JMP | unix.BPF_JGT | unix.BPF_K
	)
	program := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS}, // the call's number
		{Code: atLeast, K: ioUringSetup, Jf: 5},
		{Code: above, K: ioUringRegister, Jf: 3},
		{Code: above, K: lastKnown, Jf: 3},
		{Code: atLeast, K: armPrivate, Jf: 1},
		{Code: above, K: armPrivateEnd, Jf: 1},
		{Code: unix.BPF_RET, K: unix.SECCOMP_RET_ERRNO | uint32(unix.ENOSYS)},
		{Code: unix.BPF_RET, K: unix.SECCOMP_RET_ALLOW},
	}
	header := unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]}
	_, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_SPEC_ALLOW, uintptr(unsafe.Pointer(&header)))
	if errno != 0 {
		return errno
	}
	return nil
}
