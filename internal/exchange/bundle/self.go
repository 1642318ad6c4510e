package bundle

import (
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

// Program is the running program's own file.
type Program struct {
	file *os.File
	size int64
}

// OpenProgram opens the running program. It stays open, since a bundle reads from it.
func OpenProgram() (*Program, error) {
	f, err := os.Open("/proc/self/exe")
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err != nil {
		f.Close()
		return nil, err
	}
	return &Program{f, info.Size()}, nil
}

// Self returns the bundle that this program is, or nil.
func Self() (*Bundle, error) {
	p, err := OpenProgram()
	if err != nil {
		return nil, nil // a program that cannot be read can still be executed
	}
	b, err := Open(os.Args[0], p.file, p.size)
	if !errors.Is(err, ErrNotBundle) {
		return b, err
	}
	defer p.Close()
	if IsCutShort(p.file) {
		return nil, fmt.Errorf("the bundle %s is cut short: copy or download it again", os.Args[0])
	}
	return nil, nil
}

// Close releases the file.
func (p *Program) Close() { p.file.Close() }

// code returns the program without any package that follows it.
func (p *Program) code() io.Reader {
	n, err := programSize(p.file, p.size)
	if err != nil {
		n = p.size
	}
	return io.NewSectionReader(p.file, 0, n)
}

// Static reports whether the program needs no library of the machine that runs it.
func (p *Program) Static() bool {
	f, err := elf.NewFile(p.file)
	return err == nil && !slices.ContainsFunc(f.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP })
}

// IsCutShort reports whether a file that does not end as a bundle has the start of one: a zip
// file right after the section table, which the linker puts last.
func IsCutShort(r io.ReaderAt) bool {
	var h elf.Header64
	if binary.Read(io.NewSectionReader(r, 0, 64), binary.NativeEndian, &h) != nil || string(h.Ident[:4]) != elf.ELFMAG {
		return false
	}
	var magic [4]byte
	_, _ = r.ReadAt(magic[:], int64(h.Shoff)+int64(h.Shnum)*int64(h.Shentsize)) // a shorter file has none
	return string(magic[:]) == "PK\x03\x04"
}
