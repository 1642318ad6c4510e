// Package filter holds what the seccomp filters of recording and re-running
// share, so that a program meets the same kernel both times.
package filter

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"unsafe"

	seccomp "github.com/seccomp/libseccomp-golang"
	"golang.org/x/sys/unix"
)

// Filter is a seccomp filter that allows whatever it is not told about. After
// a failure it ignores further rules, and Compile reports the failure.
type Filter struct {
	scmp *seccomp.ScmpFilter
	err  error
}

// New returns a filter for this machine's programs, 32-bit ones included.
func New() *Filter {
	f := NewNative()
	if f.err != nil {
		return f
	}
	compat := seccomp.ArchX86
	if runtime.GOARCH == "arm64" {
		compat = seccomp.ArchARM
	}
	f.err = errors.Join(f.scmp.AddArch(compat), f.scmp.SetBadArchAction(Errno(unix.ENOSYS)))
	return f
}

// NewNative returns a filter that lets 32-bit calls pass.
func NewNative() *Filter {
	scmp, err := seccomp.NewFilter(seccomp.ActAllow)
	if err != nil {
		return &Filter{err: err}
	}
	_ = scmp.SetOptimize(2) // a binary search, where the library has one
	return &Filter{scmp: scmp, err: scmp.SetBadArchAction(seccomp.ActAllow)}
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

// Program is a compiled filter.
type Program []byte

// Compile takes milliseconds, so it is apart from Load and can run beside other work.
func (f *Filter) Compile() (Program, error) {
	if f.err != nil {
		return nil, fmt.Errorf("seccomp: %w", f.err)
	}
	defer f.scmp.Release()
	fd, err := unix.MemfdCreate("filter", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("seccomp: %w", err)
	}
	file := os.NewFile(uintptr(fd), "filter")
	defer file.Close()
	if err := errors.Join(binary.Write(file, binary.NativeEndian, hideUnknownCalls()), f.scmp.ExportBPF(file)); err != nil {
		return nil, fmt.Errorf("seccomp: %w", err)
	}
	return io.ReadAll(io.NewSectionReader(file, 0, MaxSize))
}

// MaxSize is the kernel's limit on a program, in bytes.
const MaxSize = unix.BPF_MAXINSNS * unix.SizeofSockFilter

// Load puts the filter in force for this thread and all that it starts.
func (p Program) Load() error {
	_, err := p.load(0)
	return err
}

// Listen is Load for a filter that notifies, and returns the descriptor to listen on.
func (p Program) Listen() (fd int, err error) {
	return p.load(unix.SECCOMP_FILTER_FLAG_NEW_LISTENER | unix.SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV)
}

// ListenInterruptibly is Listen for calls that may really wait, so that a signal must be able to end them.
func (p Program) ListenInterruptibly() (fd int, err error) {
	return p.load(unix.SECCOMP_FILTER_FLAG_NEW_LISTENER)
}

func (p Program) load(flags uintptr) (int, error) {
	header := unix.SockFprog{Len: uint16(len(p) / unix.SizeofSockFilter), Filter: (*unix.SockFilter)(unsafe.Pointer(&p[0]))}
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return 0, fmt.Errorf("seccomp: %w", err)
	}
	// Without SPEC_ALLOW older kernels switch speculation off, and CPU-bound work crawls.
	result, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, flags|unix.SECCOMP_FILTER_FLAG_SPEC_ALLOW, uintptr(unsafe.Pointer(&header)))
	if errno != 0 {
		return 0, fmt.Errorf("seccomp: %w", errno)
	}
	return int(result), nil
}

// hideUnknownCalls starts every program. It answers ENOSYS to io_uring, whose
// requests no filter sees, and to calls newer than Linux 6.1, which may name
// files. Programs then fall back. libseccomp cannot compare call numbers.
func hideUnknownCalls() []unix.SockFilter {
	const (
		// From 424 on, every architecture numbers its calls alike.
		ioUringSetup, ioUringRegister = 425, 427
		lastKnown                     = 450
		armPrivate, armPrivateEnd     = 0xf0000, 0xf00ff // set_tls and its like

		atLeast, above = unix.BPF_JMP | unix.BPF_JGE | unix.BPF_K, unix.BPF_JMP | unix.BPF_JGT | unix.BPF_K
	)
	return []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS}, // the call's number
		{Code: atLeast, K: ioUringSetup, Jf: 5},
		{Code: above, K: ioUringRegister, Jf: 3},
		{Code: above, K: lastKnown, Jf: 3},
		{Code: atLeast, K: armPrivate, Jf: 1},
		{Code: above, K: armPrivateEnd, Jf: 1},
		{Code: unix.BPF_RET, K: unix.SECCOMP_RET_ERRNO | uint32(unix.ENOSYS)},
	}
}
