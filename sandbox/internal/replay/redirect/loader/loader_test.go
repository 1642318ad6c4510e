package loader

import (
	"bytes"
	"debug/elf"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestAScriptsLineIsReadAsTheKernelReadsIt(t *testing.T) {
	long := strings.Repeat("x", 300)
	for line, want := range map[string][]string{
		"#!/bin/sh\necho":              {"/bin/sh"},
		"#! \t/bin/env  a b \t\nrest":  {"/bin/env", "a b"},
		"#!/bin/sh":                    {"/bin/sh"},
		"#!/bin/sh\r\n":                {"/bin/sh\r"},
		"#!/bin/sh " + long:            {"/bin/sh", long[:245]},
		"echo":                         nil,
		"\xef\xbb\xbf#!/bin/sh\necho1": nil,
	} {
		if got, err := ReadScript(strings.NewReader(line)); err != nil || !slices.Equal(got, want) {
			t.Errorf("%.40q: %q, %v; want %q", line, got, err, want)
		}
	}
	for _, line := range []string{"#!\n", "#!  ", "#!/" + long} {
		if _, err := ReadScript(strings.NewReader(line)); !errors.Is(err, unix.ENOEXEC) {
			t.Errorf("%.40q: %v", line, err)
		}
	}
}

func TestARealProgramIsReadAsTheStandardLibraryReadsIt(t *testing.T) {
	oracle, err := elf.Open("/bin/sh")
	if err != nil || oracle.Machine != host().id {
		t.Skip("needs a 64-bit /bin/sh")
	}
	defer oracle.Close() //nolint:errcheck // it was only read
	raw, _ := os.ReadFile("/bin/sh")
	img, err := ReadImage(bytes.NewReader(raw))
	if err != nil {
		t.Fatal(err)
	}
	var loads []elf.ProgHeader
	for _, p := range oracle.Progs {
		p.Paddr = 0
		if p.Type == elf.PT_LOAD {
			loads = append(loads, p.ProgHeader)
		}
		if p.Type == elf.PT_PHDR && p.Vaddr != img.headersAddress() {
			t.Errorf("the headers are at %#x, want %#x", img.headersAddress(), p.Vaddr)
		}
	}
	if !slices.Equal(img.segments, loads) || img.entry != oracle.Entry || !strings.Contains(img.Interpreter, "/ld-") || img.Stack != StackPlain {
		t.Errorf("got %+v", img)
	}
}

func TestTheKernelExecutesWhatWeMake(t *testing.T) {
	path := t.TempDir() + "/true"
	if err := os.WriteFile(path, TrueProgram(), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := exec.Command(path).Run(); err != nil && !errors.Is(err, unix.ENOEXEC) { // as on another kind of machine
		t.Error(err)
	}
}

// fakeMemory is a stack that ends at its top.
type fakeMemory []byte

func (m fakeMemory) ReadSome(address uint64, buf []byte) (int, error) {
	if address >= uint64(len(m)) {
		return 0, unix.EFAULT
	}
	return copy(buf, m[address:]), nil
}

func (m fakeMemory) Write(address uint64, data []byte) error {
	if address > uint64(len(m)) || copy(m[address:], data) < len(data) {
		return unix.EFAULT
	}
	return nil
}

func (m fakeMemory) strings(addresses []uint64) (all []string) {
	for _, address := range addresses {
		all = append(all, unix.ByteSliceToString(m[address:]))
	}
	return all
}

// kernelStack lays a stack out as execve does.
func kernelStack(m *Machine) (fakeMemory, uint64) {
	memory := make(fakeMemory, 1<<16)
	b := &builder{sp: uint64(len(memory))}
	name, variable, second, first := b.pushString("/dev/fd/3"), b.pushString("A=b"), b.pushString("argument"), b.pushString("zero")
	platform, random := b.pushString("x86"), b.push([]byte("sixteen of these"))
	b.push(m.Pack(2, first, second, 0, variable, 0,
		atEntry, 0xf7f0_0100, atPhdr, 1, atUID, 0, atExecFn, name, atPlatform, platform, atRandom, random, atNull, 0))
	_ = memory.Write(b.sp, b.bytes())
	return memory, b.sp
}

func TestAScriptsInterpreterGetsTheStackThatTheKernelWouldGiveIt(t *testing.T) {
	for _, m := range map[*Machine][]*Machine{AMD64: {AMD64, I386}, ARM64: {ARM64}}[host()] {
		img, err := ReadImage(bytes.NewReader(stubKind{m, StackPlain}.file(m.code)))
		if err != nil {
			t.Fatal(err)
		}
		memory, sp := kernelStack(m)
		sp, err = (&Load{Program: img, Path: "./script", Prefix: []string{"/bin/sh", "-e", "./script"}, UID: 77}).Prepare(memory, sp)
		if err != nil {
			t.Fatal(err)
		}
		// Past the calls, which end in -1, comes the address to jump to.
		word := func(at uint64) uint64 { return m.Unpack(memory[at:][:m.Word])[0] }
		for word(sp)>>31 == 0 {
			sp += uint64(8 * m.Word)
		}
		entry, start := word(sp+uint64(m.Word)), sp+uint64(2*m.Word)
		s, err := readStack(m, memory, start)
		if err != nil {
			t.Fatal(err)
		}
		got := memory.strings(slices.Concat(s.argv, s.env, []uint64{s.get(atExecFn), s.get(atPlatform)}))
		if want := []string{"/bin/sh", "-e", "./script", "argument", "A=b", "./script", "x86"}; !slices.Equal(got, want) {
			t.Errorf("strings %q, want %q", got, want)
		}
		if start%16 != 0 || s.get(atEntry) != entry || s.get(atUID) != 77 || string(s.random[:]) != "sixteen of these" {
			t.Errorf("stack at %#x, entry %#x, vector %#x, random %q", start, entry, s.aux, s.random)
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(TrueProgram())
	f.Add(stubKind{I386, StackExecutable}.file(I386.code))
	f.Add([]byte("#! /bin/sh -e\n"))
	f.Fuzz(func(t *testing.T, file []byte) {
		if command, _ := ReadScript(bytes.NewReader(file)); len(command) > 2 {
			t.Errorf("a #! line gives %q", command)
		}
		if img, err := ReadImage(bytes.NewReader(file)); err == nil {
			memory, sp := kernelStack(img.Machine)
			_, _ = (&Load{Program: img, Interpreter: img, Path: "p"}).Prepare(memory, sp) // it only must not panic
		}
	})
}
