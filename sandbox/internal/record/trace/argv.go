package trace

import (
	"encoding/binary"

	"example.org/reprise/sandbox/internal/harness/tracee"
)

// A command line is for people to read, and the program waits for each argument.
const maxArgs = 64

// readArgv returns the first arguments of an exec. "…" stands for one that is too long, and for the rest.
func (r *request) readArgv(pid int, array uint64) (argv []string) {
	size, word := r.info.words()
	var raw [(maxArgs + 1) * 8]byte
	n, _ := tracee.Memory(pid).ReadSome(array, raw[:]) // then the call fails too
	for at := 0; at+size <= n && word(raw[at:]) != 0; at += size {
		if len(argv) == maxArgs {
			return append(argv, "…")
		}
		arg, err := tracee.Memory(pid).Path(word(raw[at:]), &r.buf)
		if err != nil {
			arg = "…"
		}
		argv = append(argv, arg)
	}
	return argv
}

// words returns the size of the caller's pointers, and the function that reads one.
func (info *syscallInfo) words() (size int, word func([]byte) uint64) {
	const arch64 = 1 << 31
	if info.arch&arch64 == 0 {
		return 4, func(b []byte) uint64 { return uint64(binary.NativeEndian.Uint32(b)) }
	}
	return 8, binary.NativeEndian.Uint64
}
