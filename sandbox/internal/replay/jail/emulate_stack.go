package jail

import (
	"encoding/binary"
	"errors"
	"runtime"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/tracee"
	"example.org/reprise/sandbox/internal/replay/foreign"
)

// rewriteStack lays QEMU's vectors below those that the kernel has made at sp, and returns the
// new stack pointer. The strings stay where they are, so ps still shows the program's arguments.
func rewriteStack(pid int, sp uint64, l *foreign.Launch) (uint64, error) {
	memory := tracee.Memory(pid)
	argv, env, aux, err := readVectors(memory, sp)
	if err != nil {
		return 0, err
	}
	var added []byte
	argv, env = l.Rewrite(memory, argv, env, func(text string) uint64 {
		added = slices.Concat([]byte(text), []byte{0}, added)
		return sp - uint64(len(added))
	})
	vectors, _ := binary.Append(nil, binary.NativeEndian, slices.Concat([]uint64{uint64(len(argv))}, argv, []uint64{0}, env, []uint64{0}, aux)) // words have a fixed size
	start := (sp - uint64(len(vectors)+len(added))) &^ 15
	padding := make([]byte, int(sp-start)-len(vectors)-len(added))
	return start, writeStack(pid, start, slices.Concat(vectors, padding, added))
}

// readVectors returns the arguments, the environment, and the auxiliary vector with its end.
func readVectors(memory tracee.Memory, sp uint64) (argv, env, aux []uint64, err error) {
	var ahead []byte
	next := func() uint64 {
		if len(ahead) == 0 && err == nil {
			const page = 4096 // the least
			ahead = make([]byte, page-sp%page)
			_, err = memory.ReadSome(sp, ahead)
			sp += uint64(len(ahead))
		}
		if err != nil {
			return 0
		}
		word := binary.NativeEndian.Uint64(ahead)
		ahead = ahead[8:]
		return word
	}
	list := func() (words []uint64) {
		for word := next(); word != 0; word = next() {
			words = append(words, word)
		}
		return words
	}
	next() // the number of arguments
	argv = list()
	env = list()
	for len(aux) == 0 || aux[len(aux)-2] != 0 {
		aux = append(aux, next(), next())
	}
	return argv, env, aux, err
}

// writeStack writes below a stack, which only ptrace's own way of writing makes grow.
func writeStack(thread int, address uint64, data []byte) error {
	if _, err := unix.PtracePokeData(thread, uintptr(address), data[:1]); err != nil {
		return err
	}
	return tracee.Memory(thread).Write(address, data)
}

// registers are the kernel's set NT_PRSTATUS of a stopped thread.
type registers struct {
	words  [64]uint64
	size   uint64
	layout registerLayout
}

// registerLayout says which words of that set are a call's arguments, and the stack pointer.
type registerLayout struct {
	args  [6]int
	stack int
}

func loadRegisters(thread int) (*registers, error) {
	layout, known := map[string]registerLayout{
		"amd64": {[6]int{14, 13, 12, 7, 9, 8}, 19},
		"arm64": {[6]int{0, 1, 2, 3, 4, 5}, 31},
	}[runtime.GOARCH]
	if !known {
		return nil, errors.ErrUnsupported
	}
	r := &registers{layout: layout}
	r.size = uint64(unsafe.Sizeof(r.words))
	return r, r.transfer(unix.PTRACE_GETREGSET, thread)
}

func (r *registers) store(thread int) error { return r.transfer(unix.PTRACE_SETREGSET, thread) }
func (r *registers) arg(i int) *uint64      { return &r.words[r.layout.args[i]] }
func (r *registers) stack() *uint64         { return &r.words[r.layout.stack] }

func (r *registers) transfer(request, thread int) error {
	vector := unix.Iovec{Base: (*byte)(unsafe.Pointer(&r.words)), Len: r.size}
	_, _, errno := unix.Syscall6(unix.SYS_PTRACE, uintptr(request), uintptr(thread), unix.NT_PRSTATUS, uintptr(unsafe.Pointer(&vector)), 0, 0)
	if errno != 0 {
		return errno
	}
	r.size = vector.Len
	return nil
}
