// Package foreign runs programs for another processor through the host's qemu-user.
//
// It needs no binfmt handler, which takes root or a new kernel, and which could not stand
// in for the host's own architecture. An engine instead lets a process execute QEMU with the
// arguments that were meant for the program, and puts QEMU's options before them while the
// process is still stopped. QEMU runs within the sandbox, and is confined like any program.
package foreign

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"io"
	"runtime"
	"slices"
)

// Arch is an architecture, by QEMU's name for it. It is empty if unknown.
type Arch string

// The architectures whose processors can be described to QEMU.
const (
	AMD64 Arch = "x86_64"
	ARM64 Arch = "aarch64"
)

type architecture struct {
	name    Arch
	aliases []string // of uname and Go
	machine elf.Machine
	class   elf.Class
	order   elf.Data
	narrow  Arch // whose 32-bit programs its kernel also runs
}

var architectures = [...]architecture{
	{AMD64, []string{"amd64"}, elf.EM_X86_64, elf.ELFCLASS64, elf.ELFDATA2LSB, "i386"},
	{ARM64, []string{"arm64"}, elf.EM_AARCH64, elf.ELFCLASS64, elf.ELFDATA2LSB, "arm"},
	{"i386", []string{"i486", "i586", "i686", "386"}, elf.EM_386, elf.ELFCLASS32, elf.ELFDATA2LSB, ""},
	{"arm", []string{"armv6l", "armv7l", "armv8l"}, elf.EM_ARM, elf.ELFCLASS32, elf.ELFDATA2LSB, ""},
	{"ppc64le", nil, elf.EM_PPC64, elf.ELFCLASS64, elf.ELFDATA2LSB, ""},
	{"riscv64", nil, elf.EM_RISCV, elf.ELFCLASS64, elf.ELFDATA2LSB, ""},
	{"s390x", nil, elf.EM_S390, elf.ELFCLASS64, elf.ELFDATA2MSB, ""},
}

func describe(name string) architecture {
	for _, a := range architectures {
		if string(a.name) == name || slices.Contains(a.aliases, name) {
			return a
		}
	}
	return architecture{}
}

// Named returns the architecture that uname or Go calls so.
func Named(name string) Arch { return describe(name).name }

// Host returns this machine's architecture.
func Host() Arch { return Named(runtime.GOARCH) }

// Narrow returns the architecture of the 32-bit programs that a machine of this one also runs.
func (a Arch) Narrow() Arch { return describe(string(a)).narrow }

// IsForeign reports whether this machine needs an emulator for the architecture.
func (a Arch) IsForeign() bool { return a != "" && a != Host() && a != Host().Narrow() }

// ArchOf returns the architecture of an ELF program.
func ArchOf(file io.ReaderAt) Arch {
	var head [elf.EI_NIDENT + 4]byte
	if n, _ := file.ReadAt(head[:], 0); n < len(head) || !bytes.HasPrefix(head[:], []byte(elf.ELFMAG)) {
		return ""
	}
	class, data := elf.Class(head[elf.EI_CLASS]), elf.Data(head[elf.EI_DATA])
	var order binary.ByteOrder = binary.LittleEndian
	if data == elf.ELFDATA2MSB {
		order = binary.BigEndian
	}
	kind, machine := elf.Type(order.Uint16(head[elf.EI_NIDENT:])), elf.Machine(order.Uint16(head[elf.EI_NIDENT+2:]))
	for _, a := range architectures {
		if a.machine == machine && a.class == class && a.order == data && (kind == elf.ET_EXEC || kind == elf.ET_DYN) {
			return a.name
		}
	}
	return ""
}
