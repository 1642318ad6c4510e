package loader

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"

	"golang.org/x/sys/unix"
)

// Stubs makes the stubs as they are needed. They lie in memory, so they need no
// folder that allows programs, and Landlock can refuse every file. It is not safe for concurrent use.
type Stubs struct{ made map[stubKind]int }

// The kernel sets the stack up by the stub's header, so that has to be the program's.
type stubKind struct {
	machine *Machine
	stack   StackKind
}

// For returns a descriptor, which stays ours, of the stub that starts img.
func (s *Stubs) For(img *Image) (int, error) {
	kind := stubKind{img.Machine, img.Stack}
	if fd, ok := s.made[kind]; ok {
		return fd, nil
	}
	fd, err := sealedFile(kind.file(img.Machine.code))
	if err != nil {
		return -1, fmt.Errorf("make a program in memory: %w", err)
	}
	if s.made == nil {
		s.made = map[stubKind]int{}
	}
	s.made[kind] = fd
	return fd, nil
}

// Close releases the stubs.
func (s *Stubs) Close() {
	for _, fd := range s.made {
		unix.Close(fd)
	}
}

func sealedFile(content []byte) (int, error) {
	const name, flags = "reprise-loader", unix.MFD_CLOEXEC | unix.MFD_ALLOW_SEALING
	fd, err := unix.MemfdCreate(name, flags|unix.MFD_EXEC)
	if errors.Is(err, unix.EINVAL) { // before Linux 6.3 every one may be executed
		fd, err = unix.MemfdCreate(name, flags)
	}
	if err != nil {
		return -1, err
	}
	_, err = unix.Write(fd, content)
	if err == nil {
		_, err = unix.FcntlInt(uintptr(fd), unix.F_ADD_SEALS, unix.F_SEAL_WRITE|unix.F_SEAL_GROW|unix.F_SEAL_SHRINK|unix.F_SEAL_SEAL)
	}
	if err != nil {
		unix.Close(fd)
		return -1, err
	}
	return fd, nil
}

// TrueProgram returns a program that only exits, for trying a host out.
func TrueProgram() []byte { return stubKind{host(), StackPlain}.file(host().exit) }

// file returns code as a movable ELF program.
func (k stubKind) file(code []byte) []byte {
	const codeAt = 256 // past the headers
	size := uint64(codeAt + len(code))
	segments := []elf.Prog64{{Type: uint32(elf.PT_LOAD), Flags: uint32(elf.PF_R | elf.PF_X), Filesz: size, Memsz: size, Align: pageSize}}
	switch k.stack {
	case StackPlain:
		segments = append(segments, elf.Prog64{Type: uint32(elf.PT_GNU_STACK), Flags: uint32(elf.PF_R | elf.PF_W)})
	case StackExecutable:
		segments = append(segments, elf.Prog64{Type: uint32(elf.PT_GNU_STACK), Flags: uint32(elf.PF_R | elf.PF_W | elf.PF_X)})
	case StackUnsaid:
	}
	ident := [elf.EI_NIDENT]byte{0x7f, 'E', 'L', 'F', byte(elf.ELFCLASS64), byte(elf.ELFDATA2LSB), byte(elf.EV_CURRENT)}
	machine, entrySize, count := uint16(k.machine.id), uint16(k.machine.headerSize()), uint16(len(segments))
	var file bytes.Buffer // which cannot fail
	if k.machine.Word == 8 {
		_ = binary.Write(&file, order, elf.Header64{Ident: ident, Type: uint16(elf.ET_DYN), Machine: machine, Version: 1,
			Entry: codeAt, Phoff: 64, Ehsize: 64, Phentsize: entrySize, Phnum: count})
		_ = binary.Write(&file, order, segments)
	} else {
		ident[elf.EI_CLASS] = byte(elf.ELFCLASS32)
		_ = binary.Write(&file, order, elf.Header32{Ident: ident, Type: uint16(elf.ET_DYN), Machine: machine, Version: 1,
			Entry: codeAt, Phoff: 52, Ehsize: 52, Phentsize: entrySize, Phnum: count})
		for _, p := range segments {
			_ = binary.Write(&file, order, elf.Prog32{Type: p.Type, Flags: p.Flags, Filesz: uint32(p.Filesz), Memsz: uint32(p.Memsz), Align: uint32(p.Align)})
		}
	}
	file.Write(make([]byte, codeAt-file.Len()))
	file.Write(code)
	return file.Bytes()
}
