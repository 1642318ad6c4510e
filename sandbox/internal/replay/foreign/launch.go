package foreign

import (
	"io"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/tracee"
)

// Emulator says which programs of a run are emulated, and how. A nil one emulates none.
type Emulator map[Arch]*Command

// Command starts QEMU within a run.
type Command struct {
	Args        []string // up to the program's own; the first is the file to execute
	Dynamic     bool     // the host's loader starts it
	ReversesEnv bool     // as QEMU did before 8.1
}

// Launch is an execve of a program that has to be emulated.
type Launch struct {
	*Command
	Program string // an absolute path, since QEMU opens it again after the program has changed its directory
	// Script, if not empty, takes the place of the first argument: the #! line and the script's path.
	Script []string
}

// Launch returns nil unless file, which is found at path, is a program to emulate.
func (e Emulator) Launch(file io.ReaderAt, path string) *Launch {
	if len(e) == 0 {
		return nil
	}
	c := e[ArchOf(file)]
	if c == nil {
		return nil
	}
	return &Launch{Command: c, Program: path}
}

// Rewrite turns the program's arguments and environment into QEMU's. Both are addresses
// of strings in memory, and push puts a further string there.
func (l *Launch) Rewrite(memory tracee.Memory, argv, env []uint64, push func(string) uint64) (qemuArgv, qemuEnv []uint64) {
	pushAll := func(texts ...string) (addresses []uint64) {
		for _, text := range texts {
			addresses = append(addresses, push(text))
		}
		return addresses
	}
	if len(l.Script) > 0 {
		argv = append(pushAll(l.Script...), argv[min(len(argv), 1):]...)
	} else if len(argv) == 0 {
		argv = pushAll("")
	}
	if l.ReversesEnv {
		env = slices.Clone(env)
		slices.Reverse(env)
	}
	qemuArgv = pushAll(l.Args...)
	var buf [unix.PathMax]byte
	for _, address := range env {
		if variable, err := memory.Path(address, &buf); err == nil && l.heeds(variable) {
			qemuArgv = append(qemuArgv, push("-E"), address)
		} else {
			qemuEnv = append(qemuEnv, address)
		}
	}
	return slices.Concat(qemuArgv, []uint64{push("-0"), argv[0], push(l.Program)}, argv[1:]), qemuEnv
}

// heeds reports whether a variable of the program's would steer QEMU or its loader, and so has to go
// round them as an option. QEMU splits that option at commas, so a variable that has one stays.
func (c *Command) heeds(variable string) bool {
	own := strings.HasPrefix(variable, "QEMU_") || c.Dynamic && strings.HasPrefix(variable, "LD_")
	return own && strings.Contains(variable, "=") && !strings.Contains(variable, ",")
}

// FullPath returns where name leads from dir. It does not clean the path, which may hold symlinks.
func FullPath(dir, name string) string {
	switch {
	case name == "":
		return dir
	case name[0] == '/':
		return name
	}
	return strings.TrimSuffix(dir, "/") + "/" + strings.TrimPrefix(name, "./")
}
