package tracee

import (
	"encoding/binary"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Registers are those of a stopped thread of a 64-bit program. A call has its number in x8 and
// its arguments in x0 to x5, and its result takes the place of the first argument.
type Registers struct {
	unix.PtraceRegsArm64
	// Call is the kernel's own copy of the number, which decides what it does. It is NoCall at a signal.
	Call int32
}

// NoCall as the Call makes the kernel skip the call, or keeps it from starting one again.
const NoCall = -1

// NumberRegister is the index of x8.
const NumberRegister = 8

const (
	callInstruction = 0xd400_0001 // svc #0
	instructionSize = 4
	// The processor ignores the top byte of an address, and clears it as it leaves the kernel.
	addressTag = 1 << 56
)

func (r *Registers) transfer(request, thread int) error {
	for _, set := range [...]struct {
		kind uintptr
		data unsafe.Pointer
		size uintptr
	}{
		{unix.NT_PRSTATUS, unsafe.Pointer(&r.PtraceRegsArm64), unsafe.Sizeof(r.PtraceRegsArm64)},
		{unix.NT_ARM_SYSTEM_CALL, unsafe.Pointer(&r.Call), unsafe.Sizeof(r.Call)},
	} {
		vector := unix.Iovec{Base: (*byte)(set.data), Len: uint64(set.size)}
		_, _, errno := unix.RawSyscall6(unix.SYS_PTRACE, uintptr(request), uintptr(thread), set.kind, uintptr(unsafe.Pointer(&vector)), 0, 0)
		switch {
		case errno != 0:
			return errno
		case vector.Len != uint64(set.size):
			return unix.ENOEXEC
		}
	}
	return nil
}

// Load gives ENOEXEC for a 32-bit program.
func (r *Registers) Load(thread int) error { return r.transfer(unix.PTRACE_GETREGSET, thread) }

// Store undoes Load.
func (r *Registers) Store(thread int) error { return r.transfer(unix.PTRACE_SETREGSET, thread) }

// Rewind puts a thread that is in or after a call back before its instruction.
func (r *Registers) Rewind() { r.Pc, r.Call = r.Pc-instructionSize, NoCall }

// BeforeCall reports whether a thread's next instruction is a call. So it is at a signal that has cut
// a call short: the kernel rewinds first, and undoes that if the handler asks for EINTR.
func (r *Registers) BeforeCall(thread int) bool { return isCall(thread, r.Pc&^addressTag) }

// KeepRewound makes such a call start again whatever the handler asks for. The kernel
// leaves it alone if the tracer has changed the address, and this one leads to the same place.
func (r *Registers) KeepRewound() { r.Pc |= addressTag }

func isCall(thread int, address uint64) bool {
	var raw [instructionSize]byte
	return Memory(thread).Read(address, raw[:]) == nil && binary.LittleEndian.Uint32(raw[:]) == callInstruction
}
