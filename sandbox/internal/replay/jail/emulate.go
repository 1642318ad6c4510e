package jail

import (
	"errors"
	"fmt"
	"os"
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/pin"
	"example.org/reprise/sandbox/internal/harness/rules"
	"example.org/reprise/sandbox/internal/harness/tracee"
	"example.org/reprise/sandbox/internal/replay/foreign"
)

// When programs are emulated, init traces them. At an execve it looks at the program, and
// puts QEMU's path in place of a foreign one's. When the kernel has executed that, init adds
// QEMU's arguments. Confinement does not rest on any of this: QEMU is one more program in the jail.

// The data of the filter's stops.
const execveTag, execveatTag = 1, 2

const namesDir = foreign.Dir + "/names"

// emulation follows the processes of a jail that emulates.
type emulation struct {
	emulator foreign.Emulator
	pinned   *pin.Pin // nil unless the run is also pinned
	names    int      // a descriptor of namesDir
	pending  map[int]pendingLaunch
	err      error
}

// pendingLaunch is a thread that is executing QEMU.
type pendingLaunch struct {
	*foreign.Launch
	pathAt uint64 // where QEMU's path was put
}

// newEmulation puts its filter in force. It has to come before init closes its own /proc.
// It returns nil if nothing is emulated.
func newEmulation(emulator foreign.Emulator) (*emulation, error) {
	if len(emulator) == 0 {
		return nil, nil
	}
	own, err := ownCallAddress()
	if err != nil {
		return nil, fmt.Errorf("prepare to emulate: %w", err)
	}
	table := rules.Table{Arch: auditArch(), Policies: map[int]rules.Policy{
		// Nobody can trace the first program yet when it is executed, so init finds that one beforehand.
		unix.SYS_EXECVE:   {rules.When(rules.Allow, rules.From(own)), rules.Otherwise(rules.Stop | execveTag)},
		unix.SYS_EXECVEAT: rules.Always(rules.Stop | execveatTag),
		// Init could no longer read the memory of a process that is not dumpable.
		unix.SYS_PRCTL: {rules.When(rules.Allow, rules.From(own)), rules.When(rules.Refuse(0), rules.Equals(0, unix.PR_SET_DUMPABLE)), rules.Otherwise(rules.Allow)},
	}}
	e := &emulation{emulator: emulator, pending: map[int]pendingLaunch{}}
	err = errors.Join(rules.Compile(rules.Allow, table).Load(), unix.Mkdir(namesDir, 0o755))
	if err == nil {
		e.names, err = unix.Open(namesDir, unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	}
	return e, err
}

// ownCallAddress returns where in this binary Go makes its system calls. A thread
// that reads this file is told of that very read, and the last word is the address.
func ownCallAddress() (uint64, error) {
	text, err := os.ReadFile("/proc/thread-self/syscall")
	if err != nil {
		return 0, err
	}
	line := strings.TrimSpace(string(text))
	return strconv.ParseUint(line[strings.LastIndexByte(line, ' ')+1:], 0, 64)
}

// run is the end of init's run.
func (e *emulation) run(p *initProcess) (_ unix.WaitStatus, err error) {
	if p.Pin != nil {
		e.pinned, err = pin.New(*p.Pin)
		if err != nil {
			return 0, err
		}
	}
	var first *foreign.Launch
	pid, err := p.start(func(program string) string {
		first = execRequest{thread: os.Getpid(), dir: unix.AT_FDCWD, path: program}.launch(e.emulator)
		if first == nil {
			return program
		}
		return e.pathFor(first, program)
	})
	if err != nil {
		return 0, err
	}
	if err := tracee.Seize(pid, pin.Options); err != nil {
		return 0, fmt.Errorf("cannot emulate: ptrace: %w", err)
	}
	e.addArguments(pid, first)
	if e.pinned != nil {
		e.pinned.Adopt(pid)
		e.pinned.Executed(pid, pid)
	}
	e.Resume(pid, 0)
	p.program.Store(int64(pid))
	status := p.reap(pid, func() (int, unix.WaitStatus, error) { return tracee.Follow(e) })
	if e.pinned != nil {
		return status, errors.Join(e.err, e.pinned.Err())
	}
	return status, e.err
}

// Handle implements [tracee.Follower].
func (e *emulation) Handle(pid int, status unix.WaitStatus) bool {
	switch event := int(status >> 16); {
	case !status.Stopped():
		delete(e.pending, pid)
	case event == unix.PTRACE_EVENT_SECCOMP:
		if tag, _ := unix.PtraceGetEventMsg(pid); tag == execveTag || tag == execveatTag {
			e.executing(pid, tag == execveatTag)
		}
	case event == unix.PTRACE_EVENT_EXEC:
		former, _ := unix.PtraceGetEventMsg(pid) // a thread that executes takes the id of its process
		e.addArguments(pid, e.pending[int(former)].Launch)
		delete(e.pending, int(former))
		delete(e.pending, pid)
	}
	return e.pinned != nil && e.pinned.Handle(pid, status)
}

// Resume implements [tracee.Follower].
func (e *emulation) Resume(pid int, signal unix.Signal) {
	if e.pinned != nil {
		e.pinned.Resume(pid, signal)
	} else {
		_ = unix.PtraceCont(pid, int(signal)) // it may just have been killed, which wait reports
	}
}

// executing looks at a thread that calls execve. Whatever is wrong with the call is left to the kernel to say.
func (e *emulation) executing(thread int, withDir bool) {
	r, err := loadRegisters(thread)
	if err != nil {
		return
	}
	request, pathAt := execRequest{thread: thread, dir: unix.AT_FDCWD}, r.arg(0)
	if withDir {
		request.dir, pathAt, request.flags = int(int32(*r.arg(0))), r.arg(1), int(int32(*r.arg(4)))
	}
	if before, ok := e.pending[thread]; ok && before.pathAt == *pathAt {
		return // a signal has made the call start again
	}
	delete(e.pending, thread)
	request.path, err = tracee.Memory(thread).Path(*pathAt, new([unix.PathMax]byte))
	if err != nil {
		return
	}
	launch := request.launch(e.emulator)
	if launch == nil {
		return
	}
	qemu := launch.Args[0]
	if request.flags&unix.AT_SYMLINK_NOFOLLOW == 0 {
		qemu = e.pathFor(launch, request.path)
	}
	const redZone = 128 // below the stack pointer, where functions keep data
	*pathAt = *r.stack() - redZone - uint64(len(qemu)+1)
	e.pending[thread] = pendingLaunch{launch, *pathAt}
	e.require(thread, errors.Join(writeStack(thread, *pathAt, []byte(qemu+"\x00")), r.store(thread)))
}

// pathFor returns a path of QEMU that ends as the program's does, since the kernel names the process by that.
func (e *emulation) pathFor(l *foreign.Launch, program string) string {
	const longestName = 15
	dir, name := path.Base(l.Args[0]), path.Base(program)
	name = name[:min(len(name), longestName)]
	_ = unix.Mkdirat(e.names, dir, 0o755) // only the first time
	fd, err := unix.Openat(e.names, dir, unix.O_PATH|unix.O_DIRECTORY|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err != nil || program == "" {
		return l.Args[0]
	}
	defer unix.Close(fd)
	if err := unix.Symlinkat(l.Args[0], fd, name); err != nil && !errors.Is(err, unix.EEXIST) {
		return l.Args[0]
	}
	return path.Join(namesDir, dir, name)
}

// addArguments gives QEMU its own, before its first instruction.
func (e *emulation) addArguments(pid int, l *foreign.Launch) {
	if l == nil {
		return
	}
	r, err := loadRegisters(pid)
	if err == nil {
		*r.stack(), err = rewriteStack(pid, *r.stack(), l)
	}
	if err == nil {
		err = r.store(pid)
	}
	e.require(pid, err)
}

// require kills a process that would otherwise run something else without a word.
func (e *emulation) require(pid int, err error) {
	if err != nil && !errors.Is(err, unix.ESRCH) {
		e.err = fmt.Errorf("cannot start QEMU: %w", err)
		_ = unix.Kill(pid, unix.SIGKILL) // it may have ended
	}
}
