package integration

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"runtime"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

// integration/hardware has the tests with a real arm64 system.

func needQEMU(t testing.TB) {
	t.Helper()
	if runtime.GOARCH != "amd64" {
		t.Skip("these tests are written for an x86-64 host")
	}
	testenv.Program(t, "qemu-x86_64-static")
	testenv.Program(t, "qemu-aarch64-static")
}

// arm64Chain returns an arm64 program that executes its arguments. When it has none, it exits with 42.
func arm64Chain(w *rig.World) string {
	const base, headers = 0x400000, 64 + 56
	code := []uint32{
		0xf9400be0, // ldr x0, [sp, #16]
		0x910043e1, // add x1, sp, #16
		0xd2800002, // mov x2, #0
		0xd2801ba8, // mov x8, #221 (execve)
		0xd4000001, // svc #0
		0xd2800540, // mov x0, #42
		0xd2800ba8, // mov x8, #93 (exit)
		0xd4000001, // svc #0
	}
	size := uint64(headers + 4*len(code))
	header := elf.Header64{Type: uint16(elf.ET_EXEC), Machine: uint16(elf.EM_AARCH64), Version: 1, Entry: base + headers, Phoff: 64, Ehsize: 64, Phentsize: 56, Phnum: 1}
	copy(header.Ident[:], elf.ELFMAG+"\x02\x01\x01")
	var file bytes.Buffer
	w.Must(binary.Write(&file, binary.LittleEndian, header))
	w.Must(binary.Write(&file, binary.LittleEndian, elf.Prog64{Type: uint32(elf.PT_LOAD), Flags: uint32(elf.PF_R | elf.PF_X), Vaddr: base, Filesz: size, Memsz: size, Align: 4096}))
	w.Must(binary.Write(&file, binary.LittleEndian, code))
	return file.String()
}

func TestAProgramOfAnotherArchitectureIsEmulatedUnasked(t *testing.T) {
	needQEMU(t)
	onEach(t, allEngines, func(w *rig.World) {
		w.Run("mkdir root")
		w.Write("root/chain", arm64Chain(w))
		w.Copy("/bin/busybox", "root/echo")
		w.Run("reprise add -n arm root")
		w.Try("reprise run data/arm $ON -- /chain").Exits(42).Says("is for aarch64 and this machine is x86_64", "qemu-aarch64")
		w.Try("reprise run data/arm $ON --json -- /chain /chain /chain /echo native again").Exits(0).Says("native again", `"emulated": "aarch64"`)
		w.Try("PATH=/nowhere "+rig.Binary()+" run data/arm $ON -- /chain").Exits(125).Says("is for aarch64", "install the package qemu-user-static")
	})
}

func TestEmulatedChildrenStartAsNativeOnesDo(t *testing.T) {
	needQEMU(t)
	w := begin(t).Static()
	w.Copy("testdata/children.py", "children.py")
	native := w.Run("reprise record -n job -- /usr/bin/python3 -S children.py").Says("by descriptor", "20000").Stdout
	w.Run("reprise run job --emulate --check --exact --discard --engine fuse").Prints(native).Says("emulating x86_64")
	w.Run("reprise run job --emulate --check --exact --discard --engine redirect").Prints(native)
}

func TestAQEMUWithLibrariesOfItsOwnWillDo(t *testing.T) {
	needQEMU(t)
	qemu := testenv.Program(t, "qemu-x86_64")
	onEach(t, allEngines, func(w *rig.World) {
		w.Run("mkdir bin; ln -s " + qemu + " bin; LD_LIBRARY_PATH=/opt reprise record -n job -- sh -c 'printenv LD_LIBRARY_PATH > seen; cat seen'")
		w.Run("PATH=$PWD/bin " + rig.Binary() + " run job $ON --emulate --check --exact -o out").Prints("/opt\n").Says("work/bin/qemu-x86_64")
		w.Run("ls -A out").Prints("seen\n")
		w.Try("PATH=/nowhere "+rig.Binary()+" run job $ON --emulate").Exits(125).Says("cannot emulate x86_64", "qemu-user-static")
	})
}

func TestAnEmulatedRunKeepsItsPinnedChance(t *testing.T) {
	needQEMU(t)
	w := beginPinned(t)
	drawn := w.Run("reprise record -n job --pin -- sh -c 'od -An -N16 /dev/urandom; (shuf -i 1-100000 -n 3; mktemp -u); mktemp -u'").Stdout
	for _, engine := range exactEngines {
		w.Run("reprise run job --emulate --check --exact --engine " + engine).Prints(drawn)
	}
}

func TestAnEmulatedProgramReachesNothingOfTheHost(t *testing.T) {
	needQEMU(t)
	onEach(t, exactEngines, func(w *rig.World) {
		w.Run("echo secret > ../host-file; reprise record -n job -- sh -c 'cat /dev/null'")
		w.Run("reprise run job $ON --emulate -- sh -c 'cat $W/host-file /proc/1/exe /proc/1/root$W/host-file; echo x > /dev/.qemu/qemu-x86_64; echo done'").
			Prints("done\n").Says("Read-only file system")
	})
}
