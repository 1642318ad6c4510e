package supervisor

import (
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/sandbox/internal/replay/foreign"
	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// emulate puts QEMU in the place of a program that was found by name, if the run emulates such programs.
func (c *call) emulate(e *execution, name string) error {
	if len(c.supervisor.Emulator) == 0 {
		return nil
	}
	fullPath := foreign.FullPath(vfs.Path(c.Cwd()), name)
	// A descriptor may close as QEMU starts, and /proc/self/exe would then lead to another file.
	var st unix.Stat_t
	if (strings.HasPrefix(name, "/dev/fd/") || strings.HasPrefix(name, "/proc/")) && e.exe.Stat(&st) == nil && st.Nlink > 0 {
		fullPath = vfs.Path(e.exe)
	}
	e.launch = c.supervisor.Emulator.Launch(hostfs.File(e.files[0]), fullPath)
	if e.launch == nil {
		return nil
	}
	qemu, err := c.fs.Get(c, vfs.Query{From: c.Cwd(), Path: e.launch.Args[0], Follow: true})
	if err != nil {
		return err
	}
	fd, err := c.openProgram(qemu)
	if err != nil {
		return err
	}
	e.release()
	e.files = []int{fd}
	return nil
}

// rewriteFor returns what adds QEMU's arguments to the new stack, or nil if there is no launch.
func (c *call) rewriteFor(l *foreign.Launch) func(argv, env []uint64, push func(string) uint64) (_, _ []uint64) {
	if l == nil {
		return nil
	}
	return func(argv, env []uint64, push func(string) uint64) (_, _ []uint64) {
		return l.Rewrite(c.memory, argv, env, push)
	}
}
