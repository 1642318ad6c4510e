package tracee

import "golang.org/x/sys/unix"

// ForgetsCalls says that at a signal the kernel no longer knows which call the thread has left, or its first argument.
const ForgetsCalls = true

// Interrupted reports whether a thread that is about to take a signal has just been woken from this call.
func (w *Wait) Interrupted(thread int) bool {
	var r Registers
	if w.Number == 0 || r.Load(thread) != nil || int(int32(r.Regs[NumberRegister])) != w.Number || [5]uint64(r.Regs[1:]) != [5]uint64(w.Args[1:]) {
		return false
	}
	if w.Rewound { // for an earlier signal
		return r.BeforeCall(thread)
	}
	return int64(r.Regs[0]) == -int64(unix.EINTR) && isCall(thread, r.Pc-instructionSize)
}

// Restart has the thread make an interrupted call again.
func (w *Wait) Restart(thread int) {
	var r Registers
	if !w.Rewound && r.Load(thread) == nil {
		r.Rewind()
		r.Regs[0] = w.Args[0]
		w.Rewound = r.Store(thread) == nil
	}
}

// End gives an interrupted call its result, and forgets it.
func (w *Wait) End(thread int, result int64) {
	var r Registers
	if r.Load(thread) == nil {
		if w.Rewound {
			r.Pc += instructionSize
		}
		r.Regs[0] = uint64(result)
		_ = r.Store(thread) // it may just have been killed
	}
	*w = Wait{}
}
