package supervisor

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const supported = true

// registers are those of a thread that is stopped in or after a system call.
type registers struct {
	thread int
	narrow bool // the call was made as a 32-bit program makes them
	unix.PtraceRegs
}

func readRegisters(thread int) (*registers, bool) {
	r := &registers{thread: thread}
	// A 64-bit program can make a 32-bit call too, so its segment does not tell.
	var info struct {
		_    [4]byte
		arch uint32
	}
	ok := ptrace(unix.PTRACE_GETREGS, thread, 0, unsafe.Pointer(&r.PtraceRegs)) &&
		ptrace(unix.PTRACE_GET_SYSCALL_INFO, thread, unsafe.Sizeof(info), unsafe.Pointer(&info))
	r.narrow = info.arch == unix.AUDIT_ARCH_I386
	return r, ok
}

func (r *registers) write() { ptrace(unix.PTRACE_SETREGS, r.thread, 0, unsafe.Pointer(&r.PtraceRegs)) }

func (r *registers) abi() *abi {
	if r.narrow {
		return abis().narrow
	}
	return abis().wide
}

func (r *registers) number() int { return int(int32(r.Orig_rax)) }

func (r *registers) result() int64 {
	if r.narrow {
		return int64(int32(r.Rax))
	}
	return int64(r.Rax)
}

func (r *registers) argRegisters() [6]*uint64 {
	if r.narrow {
		return [6]*uint64{&r.Rbx, &r.Rcx, &r.Rdx, &r.Rsi, &r.Rdi, &r.Rbp}
	}
	return [6]*uint64{&r.Rdi, &r.Rsi, &r.Rdx, &r.R10, &r.R8, &r.R9}
}

func (r *registers) args() (args [6]uint64) {
	for i, register := range r.argRegisters() {
		args[i] = *register
		if r.narrow {
			args[i] &= 1<<32 - 1
		}
	}
	return args
}

// setCall changes the call that the thread is about to make.
func (r *registers) setCall(number int, args [6]uint64) {
	r.Orig_rax = uint64(number)
	for i, register := range r.argRegisters() {
		*register = args[i]
	}
	r.write()
}

// skip fails the call that the thread is about to make.
func (r *registers) skip(errno unix.Errno) {
	r.Orig_rax = ^uint64(0)
	r.setResult(-int64(errno))
}

func (r *registers) setResult(result int64) {
	r.Rax = uint64(result)
	r.write()
}

// callAgain makes a thread that has finished a call make another, with the same instruction.
func (r *registers) callAgain(number int, args [6]uint64) {
	const instructionSize = 2
	r.Rip, r.Rax = r.Rip-instructionSize, uint64(number)
	r.setCall(-1, args)
}

// restoreCall undoes setCall once the call has its result.
func (r *registers) restoreCall(number int, args [6]uint64) { r.setCall(number, args) }

// cutShort reports whether the signal that the thread is about to take has cut a call short.
func (r *registers) cutShort() bool { return r.result() == restartIfAsked }

// restart makes that call start again after the signal, whatever its handler asks for.
func (r *registers) restart() { r.setResult(restartAlways) }
