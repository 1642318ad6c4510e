package loader

import (
	"slices"

	"golang.org/x/sys/unix"
)

// Memory is that of a process that has just executed the stub.
type Memory interface {
	ReadSome(address uint64, buf []byte) (int, error)
	Write(address uint64, data []byte) error
}

// The entries of the auxiliary vector that we read or change.
const (
	atNull, atPhdr, atPhent, atPhnum, atBase, atEntry = 0, 3, 4, 5, 7, 9
	atUID, atEUID, atGID, atEGID, atPlatform          = 11, 12, 13, 14, 15
	atSecure, atRandom, atExecFn, atVDSO              = 23, 25, 31, 33
)

// stack is what the kernel has put on a new process's stack.
type stack struct {
	argv, env []uint64
	aux       []uint64 // pairs of a key and a value, with the last, which is zero
	// The strings of the arguments lie from argsStart, and those of the environment from envStart to envEnd.
	argsStart, envStart, envEnd uint64
	platform                    string
	random                      [16]byte
}

func readStack(m *Machine, memory Memory, sp uint64) (*stack, error) {
	for size := 8 << 10; ; size *= 8 {
		raw := make([]byte, size)
		n, err := memory.ReadSome(sp, raw)
		if err != nil {
			return nil, err
		}
		if s := parseStack(m.Unpack(raw[:n])); s != nil {
			return s, s.readExtras(memory)
		}
		if n < size {
			return nil, unix.EFAULT
		}
	}
}

// parseStack returns nil if words end too soon.
func parseStack(words []uint64) *stack {
	if len(words) == 0 || words[0] >= uint64(len(words)-1) {
		return nil
	}
	s := &stack{argv: words[1 : 1+words[0]]}
	rest := words[2+words[0]:]
	end := slices.Index(rest, 0)
	if end < 0 {
		return nil
	}
	s.env, rest = rest[:end], rest[end+1:]
	for i := 0; i+1 < len(rest) && s.aux == nil; i += 2 {
		if rest[i] == atNull {
			s.aux = rest[:i+2]
		}
	}
	if s.aux == nil {
		return nil
	}
	s.envEnd = s.get(atExecFn)
	s.envStart = append(slices.Clone(s.env), s.envEnd)[0]
	s.argsStart = append(slices.Clone(s.argv), s.envStart)[0]
	return s
}

// readExtras reads what lies between the vectors and the strings, where the new stack will be.
func (s *stack) readExtras(memory Memory) error {
	var platform [16]byte
	if _, err := memory.ReadSome(s.get(atPlatform), platform[:]); err != nil {
		return err
	}
	s.platform = unix.ByteSliceToString(platform[:])
	_, err := memory.ReadSome(s.get(atRandom), s.random[:])
	return err
}

func (s *stack) get(key uint64) uint64 {
	for pair := range slices.Chunk(s.aux, 2) {
		if pair[0] == key {
			return pair[1]
		}
	}
	return 0
}

func (s *stack) set(key, value uint64) {
	for pair := range slices.Chunk(s.aux, 2) {
		if pair[0] == key {
			pair[1] = value
		}
	}
}

// builder makes a stack from its top down.
type builder struct {
	sp     uint64
	pieces [][]byte // the highest first
}

// push returns the address of data.
func (b *builder) push(data []byte) uint64 {
	b.sp -= uint64(len(data))
	b.pieces = append(b.pieces, data)
	return b.sp
}

func (b *builder) pushString(s string) uint64 { return b.push(append([]byte(s), 0)) }

// alignFor pads the stack so that it is aligned once size more bytes have been pushed.
func (b *builder) alignFor(size int) { b.push(make([]byte, (b.sp-uint64(size))%16)) }

func (b *builder) bytes() []byte {
	pieces := slices.Clone(b.pieces)
	slices.Reverse(pieces)
	return slices.Concat(pieces...)
}
