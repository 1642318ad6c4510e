package supervisor

import (
	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/tracee"
)

const supported = true

// registers are those of a thread that is stopped in or after a system call.
type registers struct {
	thread int
	tracee.Registers
}

func readRegisters(thread int) (*registers, bool) {
	r := &registers{thread: thread}
	return r, r.Load(thread) == nil
}

func (r *registers) write() { _ = r.Store(r.thread) } // it may just have been killed

func (*registers) abi() *abi { return abis().wide }

func (r *registers) number() int {
	if r.Call == tracee.NoCall {
		return int(int32(r.Regs[tracee.NumberRegister]))
	}
	return int(r.Call)
}

func (r *registers) result() int64 { return int64(r.Regs[0]) }

func (r *registers) args() [6]uint64 { return [6]uint64(r.Regs[:]) }

// setCall changes the call that the thread is about to make.
func (r *registers) setCall(number int, args [6]uint64) {
	r.Call = int32(number)
	copy(r.Regs[:], args[:])
	r.write()
}

// restoreCall undoes setCall once the call has its result, which has taken the first argument's place.
func (r *registers) restoreCall(number int, args [6]uint64) {
	args[0] = r.Regs[0]
	r.setCall(number, args)
}

// skip fails the call that the thread is about to make.
func (r *registers) skip(errno unix.Errno) {
	r.Call = tracee.NoCall
	r.setResult(-int64(errno))
}

func (r *registers) setResult(result int64) {
	r.Regs[0] = uint64(result)
	r.write()
}

// callAgain makes a thread that has finished a call make another, with the same instruction.
func (r *registers) callAgain(number int, args [6]uint64) {
	r.Rewind()
	r.Regs[tracee.NumberRegister] = uint64(number)
	r.setCall(tracee.NoCall, args)
}

// cutShort reports whether the signal that the thread is about to take may have cut a call short.
func (r *registers) cutShort() bool { return r.BeforeCall(r.thread) }

// restart makes that call start again after the signal, whatever its handler asks for.
func (r *registers) restart() {
	r.KeepRewound()
	r.write()
}
