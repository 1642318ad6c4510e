// Package loader starts a package's programs without letting the kernel open them,
// since it would take their ELF or #! interpreters from the host.
//
// The kernel executes a stub of a few dozen bytes instead. The stub asks the
// supervisor for a new stack, makes the system calls that it finds listed there,
// which map the program, and jumps to it. So the package's bytes stay unchanged,
// and any C library of any age starts as it would natively.
package loader

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"io"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// Image is an ELF program or interpreter, as far as the kernel would read it.
type Image struct {
	Machine     *Machine
	Interpreter string // empty for a static program
	Stack       StackKind

	movable   bool
	entry     uint64
	headers   uint64 // the file offset of the program headers
	count     int
	entrySize int
	segments  []elf.ProgHeader
}

// StackKind is what a program's PT_GNU_STACK header asks for.
type StackKind int

// The kinds of stack.
const (
	StackUnsaid StackKind = iota
	StackPlain
	StackExecutable
)

const maxHeaders = 64 << 10 // bytes; the kernel's limit

// pageSize is 4, 16 or 64 KiB on arm64.
var pageSize = uint64(unix.Getpagesize())

// ReadImage reads an ELF file's headers. It gives ENOEXEC for what this machine cannot execute.
func ReadImage(file io.ReaderAt) (*Image, error) {
	img, err := readHeader(file)
	if err != nil {
		return nil, err
	}
	table := make([]byte, img.count*img.entrySize)
	if _, err := file.ReadAt(table, int64(img.headers)); err != nil {
		return nil, unix.ENOEXEC
	}
	for raw := range slices.Chunk(table, img.entrySize) {
		switch p := img.Machine.programHeader(raw); {
		case p.Type == elf.PT_LOAD:
			if p.Filesz > p.Memsz || p.Vaddr%pageSize != p.Off%pageSize || p.Vaddr >= img.Machine.top || p.Memsz > img.Machine.top-p.Vaddr {
				return nil, unix.ENOEXEC
			}
			img.segments = append(img.segments, p)
		case p.Type == elf.PT_GNU_STACK && p.Flags&elf.PF_X != 0:
			img.Stack = StackExecutable
		case p.Type == elf.PT_GNU_STACK:
			img.Stack = StackPlain
		case p.Type == elf.PT_INTERP && img.Interpreter == "":
			img.Interpreter, err = readInterpreter(file, p)
			if err != nil {
				return nil, err
			}
		}
	}
	if len(img.segments) == 0 {
		return nil, unix.ENOEXEC
	}
	return img, nil
}

func readHeader(file io.ReaderAt) (*Image, error) {
	var raw [64]byte
	_, _ = file.ReadAt(raw[:], 0) // a short file fails the checks below
	var wide elf.Header64
	var narrow elf.Header32
	_, _ = binary.Decode(raw[:], order, &wide) // both fit
	_, _ = binary.Decode(raw[:], order, &narrow)
	img := &Image{movable: elf.Type(wide.Type) == elf.ET_DYN}
	switch class, machine := elf.Class(raw[elf.EI_CLASS]), elf.Machine(wide.Machine); {
	case !bytes.HasPrefix(raw[:], []byte(elf.ELFMAG)), !img.movable && elf.Type(wide.Type) != elf.ET_EXEC:
		return nil, unix.ENOEXEC
	case machine == host().id && class == elf.ELFCLASS64:
		img.Machine, img.entry, img.headers, img.count, img.entrySize = host(), wide.Entry, wide.Phoff, int(wide.Phnum), int(wide.Phentsize)
	case machine == I386.id && host() == AMD64:
		img.Machine, img.entry, img.headers, img.count, img.entrySize = I386, uint64(narrow.Entry), uint64(narrow.Phoff), int(narrow.Phnum), int(narrow.Phentsize)
	default:
		return nil, unix.ENOEXEC
	}
	if img.entrySize != img.Machine.headerSize() || img.count*img.entrySize > maxHeaders {
		return nil, unix.ENOEXEC
	}
	return img, nil
}

func readInterpreter(file io.ReaderAt, p elf.ProgHeader) (string, error) {
	if p.Filesz < 2 || p.Filesz > unix.PathMax {
		return "", unix.ENOEXEC
	}
	raw := make([]byte, p.Filesz)
	if _, err := file.ReadAt(raw, int64(p.Off)); err != nil || raw[len(raw)-1] != 0 {
		return "", unix.ENOEXEC
	}
	return unix.ByteSliceToString(raw), nil
}

// span returns the first address of the image and the one after its last, before it is moved.
func (img *Image) span() (low, high uint64) {
	low = img.segments[0].Vaddr
	for _, s := range img.segments {
		low, high = min(low, s.Vaddr), max(high, s.Vaddr+s.Memsz)
	}
	return pageDown(low), pageUp(high)
}

// alignment returns what the image's first address has to be a multiple of.
func (img *Image) alignment() uint64 {
	const most = 1 << 30
	align := pageSize
	for _, s := range img.segments {
		if s.Align&(s.Align-1) == 0 && s.Align <= most {
			align = max(align, s.Align)
		}
	}
	return align
}

// headersAddress returns where the program headers are mapped, before the image is moved.
func (img *Image) headersAddress() uint64 {
	for _, s := range img.segments {
		if s.Off <= img.headers && img.headers < s.Off+s.Filesz {
			return s.Vaddr + img.headers - s.Off
		}
	}
	return img.segments[0].Vaddr - img.segments[0].Off + img.headers
}

func pageDown(address uint64) uint64 { return address &^ (pageSize - 1) }
func pageUp(address uint64) uint64   { return pageDown(address + pageSize - 1) }

// ReadScript returns the interpreter of a #! script, and its one argument if it has any.
// It returns nothing for another kind of file.
func ReadScript(file io.ReaderAt) (command []string, err error) {
	var raw [256]byte // all that the kernel reads
	_, _ = file.ReadAt(raw[:], 0)
	line, isScript := strings.CutPrefix(string(raw[:]), "#!")
	if !isScript {
		return nil, nil
	}
	const blanks = " \t"
	end := strings.IndexAny(line, "\n\x00")
	if end < 0 {
		// The argument may be cut short, but not the interpreter.
		if !strings.ContainsAny(strings.TrimLeft(line, blanks), blanks) {
			return nil, unix.ENOEXEC
		}
		end = len(line) - 1
	}
	line = strings.Trim(line[:end], blanks)
	if line == "" {
		return nil, unix.ENOEXEC
	}
	if i := strings.IndexAny(line, blanks); i >= 0 {
		return []string{line[:i], strings.TrimLeft(line[i:], blanks)}, nil
	}
	return []string{line}, nil
}
