package supervisor

import (
	"runtime"
	"sync"

	seccomp "github.com/seccomp/libseccomp-golang"
	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/redirect/loader"
)

// abi is one way to make system calls.
type abi struct {
	*loader.Machine
	arch    uint32
	rows    []*row // by number
	numbers map[string]int
}

// lastCall is that of Linux 6.1. Later ones may name files, and give ENOSYS as they do under the recorder.
const lastCall = 450

// bothABIs are those of one kernel. On arm64 narrow is nil: 32-bit programs are not run.
type bothABIs struct{ wide, narrow *abi }

var abis func() bothABIs

// The table's handlers use abis, so it cannot be an initialiser.
func init() {
	abis = sync.OnceValue(func() bothABIs { return abisOf(runtime.GOARCH) })
}

func abisOf(goarch string) bothABIs {
	if goarch == "arm64" {
		return bothABIs{wide: newABI(loader.ARM64, unix.AUDIT_ARCH_AARCH64, seccomp.ArchARM64, rowsByName(arm64Rows()...))}
	}
	rows := rowsByName()
	return bothABIs{newABI(loader.AMD64, unix.AUDIT_ARCH_X86_64, seccomp.ArchAMD64, rows), newABI(loader.I386, unix.AUDIT_ARCH_I386, seccomp.ArchX86, rows)}
}

func (b bothABIs) all() []*abi {
	if b.narrow == nil {
		return []*abi{b.wide}
	}
	return []*abi{b.narrow, b.wide}
}

func (b bothABIs) of(arch uint32) *abi {
	if b.narrow != nil && arch == b.narrow.arch {
		return b.narrow
	}
	return b.wide
}

func newABI(machine *loader.Machine, arch uint32, known seccomp.ScmpArch, rows map[string]*row) *abi {
	a := &abi{Machine: machine, arch: arch, rows: make([]*row, lastCall+1), numbers: map[string]int{}}
	for number := range a.rows {
		if name, err := seccomp.ScmpSyscall(number).GetNameByArch(known); err == nil {
			a.numbers[name] = number
		}
	}
	for name, number := range a.numbers {
		// No C library of this century uses the calls with 16-bit user ids.
		if _, superseded := a.numbers[name+"32"]; !superseded {
			a.rows[number] = rows[name]
		}
	}
	return a
}

var unknownCall = &row{policy: always(refuse(unix.ENOSYS))}

func (a *abi) row(number int) *row {
	if number < 0 || number >= len(a.rows) || a.rows[number] == nil {
		return unknownCall
	}
	return a.rows[number]
}

func (a *abi) isNarrow() bool { return a.Word == 4 }

// signed returns a word as a long.
func (a *abi) signed(word uint64) int64 {
	if a.isNarrow() {
		return int64(int32(word))
	}
	return int64(word)
}
