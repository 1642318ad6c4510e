package loader

import (
	"debug/elf"
	"encoding/binary"
	"math/bits"
	"runtime"
	"slices"
)

var order = binary.LittleEndian

// Machine is a kind of program that a kernel runs.
type Machine struct {
	Word int // bytes

	id      elf.Machine
	top     uint64 // of a program's addresses
	pieBase uint64 // where the kernel puts a movable program, before it adds a random distance
	pieMask uint64 // the bits of that distance
	calls   callNumbers
	// mmapUnit is what mmap counts a file offset in.
	mmapUnit uint64
	code     []byte
	exit     []byte // the code of a program that only does that
}

type callNumbers struct{ mmap, mprotect, pread, close, prctl, sigprocmask uint64 }

// The stub of each machine does this:
//
//	sp = getcwd(sp)              // the supervisor's cue
//	while (number = pop) >= 0:
//		result = syscall(number, pop, pop, pop, pop, pop, pop)
//		if result > pop: crash   // compared unsigned, so that errors are the largest
//	jump to pop
var (
	AMD64 = &Machine{
		Word: 8, id: elf.EM_X86_64, top: 1 << 47, pieBase: 0x5555_5555_4000, pieMask: 0xff_ffff_f000, mmapUnit: 1,
		calls: callNumbers{mmap: 9, mprotect: 10, pread: 17, close: 3, prctl: 157, sigprocmask: 14},
		code: slices.Concat(
			[]byte{0x48, 0x89, 0xe7},             //       mov  %rsp, %rdi
			[]byte{0xb8, 79, 0, 0, 0},            //       mov  $79, %eax
			[]byte{0x0f, 0x05},                   //       syscall
			[]byte{0x48, 0x89, 0xc4},             //       mov  %rax, %rsp
			[]byte{0x58},                         // next: pop  %rax
			[]byte{0x48, 0x85, 0xc0},             //       test %rax, %rax
			[]byte{0x78, 18},                     //       js   done
			[]byte{0x5f, 0x5e, 0x5a},             //       pop  %rdi, %rsi, %rdx
			[]byte{0x41, 0x5a, 0x41, 0x58},       //       pop  %r10, %r8
			[]byte{0x41, 0x59},                   //       pop  %r9
			[]byte{0x0f, 0x05},                   //       syscall
			[]byte{0x59},                         //       pop  %rcx
			[]byte{0x48, 0x39, 0xc8},             //       cmp  %rcx, %rax
			[]byte{0x76, 256 - 23},               //       jbe  next
			[]byte{0xf4},                         //       hlt
			[]byte{0x31, 0xc0, 0x31, 0xd2, 0xc3}, // done: clear %eax and %edx; ret
		),
		exit: slices.Concat(
			[]byte{0xb8, 231, 0, 0, 0}, // mov $231, %eax
			[]byte{0x31, 0xff},         // xor %edi, %edi
			[]byte{0x0f, 0x05},         // syscall
		),
	}
	I386 = &Machine{
		Word: 4, id: elf.EM_386, top: 1 << 32, pieBase: 0x5655_5000, pieMask: 0xf_f000, mmapUnit: 4096,
		calls: callNumbers{mmap: 192, mprotect: 125, pread: 180, close: 6, prctl: 172, sigprocmask: 175},
		code: slices.Concat(
			[]byte{0x89, 0xe3},                   //       mov  %esp, %ebx
			[]byte{0xb8, 183, 0, 0, 0},           //       mov  $183, %eax
			[]byte{0xcd, 0x80},                   //       int  $0x80
			[]byte{0x89, 0xc4},                   //       mov  %eax, %esp
			[]byte{0x58},                         // next: pop  %eax
			[]byte{0x85, 0xc0},                   //       test %eax, %eax
			[]byte{0x78, 14},                     //       js   done
			[]byte{0x5b, 0x59, 0x5a},             //       pop  %ebx, %ecx, %edx
			[]byte{0x5e, 0x5f, 0x5d},             //       pop  %esi, %edi, %ebp
			[]byte{0xcd, 0x80},                   //       int  $0x80
			[]byte{0x59},                         //       pop  %ecx
			[]byte{0x39, 0xc8},                   //       cmp  %ecx, %eax
			[]byte{0x76, 256 - 18},               //       jbe  next
			[]byte{0xf4},                         //       hlt
			[]byte{0x31, 0xc0, 0x31, 0xd2, 0xc3}, // done: clear %eax and %edx; ret
		),
	}
	ARM64 = &Machine{
		Word: 8, id: elf.EM_AARCH64, top: 1 << 48, pieMask: 0x3fff_f000, mmapUnit: 1,
		calls: callNumbers{mmap: 222, mprotect: 226, pread: 67, close: 57, prctl: 167, sigprocmask: 135},
		code: instructions(
			0x910003e0, //       mov  x0, sp
			0xd2800228, //       mov  x8, #17
			0xd4000001, //       svc  #0
			0x9100001f, //       mov  sp, x0
			0xa8c103e8, // next: ldp  x8, x0, [sp], #16
			0xb7f80108, //       tbnz x8, #63, done
			0xa8c10be1, //       ldp  x1, x2, [sp], #16
			0xa8c113e3, //       ldp  x3, x4, [sp], #16
			0xa8c11be5, //       ldp  x5, x6, [sp], #16
			0xd4000001, //       svc  #0
			0xeb06001f, //       cmp  x0, x6
			0x54ffff29, //       b.ls next
			0xf9400000, //       ldr  x0, [x0], which is no address
			0xaa0003f0, // done: mov  x16, x0
			0xd2800000, //       mov  x0, #0
			0xd61f0200, //       br   x16
		),
		exit: instructions(
			0xd2800000, // mov x0, #0
			0xd2800bc8, // mov x8, #94
			0xd4000001, // svc #0
		),
	}
)

func instructions(words ...uint32) (code []byte) {
	for _, word := range words {
		code = order.AppendUint32(code, word)
	}
	return code
}

// host returns the machine of this kernel's 64-bit programs.
func host() *Machine {
	if runtime.GOARCH == "arm64" {
		return ARM64
	}
	return AMD64
}

// pieBaseBelow returns pieBase. Kernels for arm64 have addresses of 39 to 48 bits, so there the stack has to tell.
func (m *Machine) pieBaseBelow(stack uint64) uint64 {
	if m.pieBase != 0 {
		return m.pieBase
	}
	return pageDown(1 << bits.Len64(stack) / 3 * 2)
}

func (m *Machine) headerSize() int {
	if m.Word == 8 {
		return binary.Size(elf.Prog64{})
	}
	return binary.Size(elf.Prog32{})
}

// programHeader decodes headerSize bytes.
func (m *Machine) programHeader(raw []byte) elf.ProgHeader {
	if m.Word == 8 {
		var p elf.Prog64
		_, _ = binary.Decode(raw, order, &p) // it fits
		return elf.ProgHeader{Type: elf.ProgType(p.Type), Flags: elf.ProgFlag(p.Flags), Off: p.Off, Vaddr: p.Vaddr, Filesz: p.Filesz, Memsz: p.Memsz, Align: p.Align}
	}
	var p elf.Prog32
	_, _ = binary.Decode(raw, order, &p) // it fits
	return elf.ProgHeader{Type: elf.ProgType(p.Type), Flags: elf.ProgFlag(p.Flags), Off: uint64(p.Off), Vaddr: uint64(p.Vaddr),
		Filesz: uint64(p.Filesz), Memsz: uint64(p.Memsz), Align: uint64(p.Align)}
}

// Pack lays values out as the machine's words.
func (m *Machine) Pack(values ...uint64) []byte {
	packed := make([]byte, 0, len(values)*m.Word+4)
	for _, v := range values {
		packed = order.AppendUint64(packed, v)[:len(packed)+m.Word]
	}
	return packed
}

// Unpack undoes Pack.
func (m *Machine) Unpack(raw []byte) []uint64 {
	values := make([]uint64, len(raw)/m.Word)
	for i := range values {
		var word [8]byte
		copy(word[:], raw[i*m.Word:][:m.Word])
		values[i] = order.Uint64(word[:])
	}
	return values
}
