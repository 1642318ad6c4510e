package loader

import (
	"debug/elf"
	"encoding/binary"
	"path"
	"slices"

	"golang.org/x/sys/unix"
)

// Load is a program that a stub is to start.
type Load struct {
	Program, Interpreter     *Image // the second is nil for a static program
	ProgramFD, InterpreterFD int    // in the stub's process, which closes them

	Path string // as it was given to execve
	// Prefix takes the place of the first argument, if the path is that of a script.
	Prefix []string
	// Rewrite, if not nil, changes the arguments and the environment after that. They are
	// addresses of strings, and push adds a string. /proc goes on showing them as they were.
	Rewrite func(argv, env []uint64, push func(string) uint64) (newArgv, newEnv []uint64)

	UID, GID   uint32
	SignalMask uint64
}

// Prepare rewrites the stack at sp into the one that the program would have got
// from the kernel, and lists the stub's calls on top of it. It returns the new sp.
func (l *Load) Prepare(memory Memory, sp uint64) (uint64, error) {
	m := l.Program.Machine
	s, err := readStack(m, memory, sp)
	if err != nil {
		return 0, err
	}
	// The kernel has put the stub and the vDSO at a random place, below which all is free.
	lowest := pageDown(s.get(atEntry))
	if vdso := s.get(atVDSO); vdso != 0 {
		lowest = min(lowest, vdso)
	}
	program := placed{l.Program, l.ProgramFD, l.Program.biasFor(m.pieBaseBelow(sp) + lowest&m.pieMask)}
	first := program
	if l.Interpreter != nil {
		const gap = 1 << 20 // for the vDSO's data
		low, high := l.Interpreter.span()
		first = placed{l.Interpreter, l.InterpreterFD, l.Interpreter.biasFor(lowest - gap - (high - low))}
		s.set(atBase, first.bias)
	}

	b := l.pushStrings(s)
	if l.Rewrite != nil {
		s.argv, s.env = l.Rewrite(s.argv, s.env, b.pushString)
	}
	l.describe(s, program)
	name := b.pushString(path.Base(l.Path))
	mask := b.push(order.AppendUint64(nil, l.SignalMask))
	layoutAt := b.sp - uint64(binary.Size(memoryLayout{}))
	vectors := m.Pack(slices.Concat([]uint64{uint64(len(s.argv))}, s.argv, []uint64{0}, s.env, []uint64{0}, s.aux)...)
	start := (layoutAt - uint64(len(vectors))) &^ 15
	b.push(program.layout(s, start, start+uint64(len(vectors)-len(s.aux)*m.Word)))
	b.alignFor(len(vectors))
	b.push(vectors)

	c := &calls{machine: m}
	c.mapImage(program)
	if l.Interpreter != nil {
		c.mapImage(first)
	}
	c.try(m.calls.prctl, unix.PR_SET_NAME, name)
	c.try(m.calls.prctl, unix.PR_SET_MM, unix.PR_SET_MM_MAP, layoutAt, uint64(binary.Size(memoryLayout{})))
	c.must(m.calls.sigprocmask, unix.SIG_SETMASK, mask, 0, 8)
	b.push(m.Pack(append(c.words, ^uint64(0), first.entry+first.bias)...))
	return b.sp, memory.Write(b.sp, b.bytes())
}

// pushStrings leaves the arguments and the environment where they are, and puts the rest below them.
func (l *Load) pushStrings(s *stack) *builder {
	b := &builder{sp: s.argsStart}
	if len(l.Prefix) > 0 {
		s.argv = s.argv[min(len(s.argv), 1):]
		b.sp = append(slices.Clone(s.argv), s.envStart)[0]
		for _, argument := range slices.Backward(l.Prefix) {
			s.argv = slices.Insert(slices.Clone(s.argv), 0, b.pushString(argument))
		}
		s.argsStart = b.sp
	}
	s.set(atExecFn, b.pushString(l.Path))
	s.set(atPlatform, b.pushString(s.platform))
	s.set(atRandom, b.push(s.random[:]))
	return b
}

// describe makes the auxiliary vector speak of the program, and not of the stub.
func (l *Load) describe(s *stack, program placed) {
	s.set(atPhdr, program.headersAddress()+program.bias)
	s.set(atPhent, uint64(program.entrySize))
	s.set(atPhnum, uint64(program.count))
	s.set(atEntry, program.entry+program.bias)
	s.set(atUID, uint64(l.UID))
	s.set(atEUID, uint64(l.UID))
	s.set(atGID, uint64(l.GID))
	s.set(atEGID, uint64(l.GID))
	s.set(atSecure, 0)
}

// placed is an image that is to be mapped from fd, with bias added to its addresses.
type placed struct {
	*Image
	fd   int
	bias uint64
}

// biasFor returns the bias that puts a movable image at the given address, or a little below.
func (img *Image) biasFor(address uint64) uint64 {
	if !img.movable {
		return 0
	}
	low, _ := img.span()
	return (address - low) &^ (img.alignment() - 1)
}

// memoryLayout is struct prctl_mm_map. It moves the heap behind the program, and
// makes /proc show its arguments. On a kernel that lacks it the program runs all the same.
type memoryLayout struct {
	CodeStart, CodeEnd, DataStart, DataEnd uint64
	HeapStart, HeapEnd, Stack              uint64
	ArgsStart, ArgsEnd, EnvStart, EnvEnd   uint64
	Aux                                    uint64
	AuxSize, ExeFD                         uint32
}

func (p placed) layout(s *stack, sp, aux uint64) []byte {
	low, high := p.span()
	low, high = low+p.bias, high+p.bias
	last := p.segments[len(p.segments)-1]
	data := last.Vaddr + p.bias
	raw, _ := binary.Append(nil, order, memoryLayout{ // it has a fixed size
		CodeStart: low, CodeEnd: max(data, low+1), DataStart: data, DataEnd: data + last.Filesz,
		HeapStart: high, HeapEnd: high, Stack: sp,
		ArgsStart: s.argsStart, ArgsEnd: s.envStart, EnvStart: s.envStart, EnvEnd: s.envEnd,
		Aux: aux, AuxSize: uint32(len(s.aux) * p.Machine.Word), ExeFD: ^uint32(0),
	})
	return raw
}

// calls is the list of system calls for a stub.
type calls struct {
	machine *Machine
	words   []uint64
}

func (c *calls) add(highestResult, number uint64, args []uint64) {
	var all [6]uint64
	copy(all[:], args)
	c.words = append(append(append(c.words, number), all[:]...), highestResult)
}

// must adds a call whose failure ends the process, as it would within execve.
func (c *calls) must(number uint64, args ...uint64) { c.add(^uint64(4095), number, args) }

func (c *calls) try(number uint64, args ...uint64) { c.add(^uint64(0), number, args) }

func (c *calls) mapImage(p placed) {
	const fixed, none = unix.MAP_PRIVATE | unix.MAP_FIXED, ^uint64(0)
	call, fd := c.machine.calls, uint64(p.fd)
	for _, s := range p.segments {
		start, offset := pageDown(s.Vaddr+p.bias), pageDown(s.Off)
		fileEnd, end := s.Vaddr+p.bias+s.Filesz, pageUp(s.Vaddr+p.bias+s.Memsz)
		mappedEnd := end
		if s.Memsz > s.Filesz {
			mappedEnd = pageDown(fileEnd) // the rest of that page has to be zero
		}
		if mappedEnd > start {
			c.must(call.mmap, start, mappedEnd-start, protection(s.Flags), fixed, fd, offset/c.machine.mmapUnit)
		}
		if end == mappedEnd {
			continue
		}
		c.must(call.mmap, mappedEnd, end-mappedEnd, protection(s.Flags|elf.PF_W), fixed|unix.MAP_ANONYMOUS, none, 0)
		if s.Filesz > 0 && fileEnd > mappedEnd {
			c.must(call.pread, fd, mappedEnd, fileEnd-mappedEnd, offset+mappedEnd-start)
		}
		if s.Flags&elf.PF_W == 0 {
			c.must(call.mprotect, mappedEnd, end-mappedEnd, protection(s.Flags))
		}
	}
	c.must(call.close, fd)
}

func protection(flags elf.ProgFlag) (prot uint64) {
	for flag, bit := range map[elf.ProgFlag]uint64{elf.PF_R: unix.PROT_READ, elf.PF_W: unix.PROT_WRITE, elf.PF_X: unix.PROT_EXEC} {
		if flags&flag != 0 {
			prot |= bit
		}
	}
	return prot
}
