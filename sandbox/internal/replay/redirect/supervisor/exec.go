package supervisor

import (
	"errors"
	"os"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/sandbox/internal/harness/tracee"
	"example.org/reprise/sandbox/internal/replay/foreign"
	"example.org/reprise/sandbox/internal/replay/redirect/loader"
	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// One process cannot execute a program for another, and only a notification can hand
// a descriptor over. So a thread's execve takes these steps, with its signals blocked:
//
//  1. At a stop we turn the call into getcwd, which notifies.
//  2. We find the program, and answer with an error or with a descriptor of the stub.
//  3. At the end of that call we make the thread execute the descriptor.
//  4. When the kernel has done so, we check that it is the stub that runs.
//  5. The stub calls getcwd, and we give it the program and its new stack.
type execStage int

const (
	finding execStage = iota
	executing
	closing // the stub's descriptor, since the kernel has refused the arguments
	loading
)

// execution is an execve under way.
type execution struct {
	stage     execStage
	request   *call
	registers registers // at its start
	emptyPath uint64    // the address of a zero byte

	load     loader.Load
	exe      vfs.Node
	launch   *foreign.Launch // if the program is emulated, and files are QEMU's
	files    []int           // ours, of the program and its interpreter
	given    []int           // their numbers in the process
	stub     int             // ours
	stubSeen int             // its number in the process
	sp       uint64
}

func (e *execution) release() {
	if e != nil {
		for _, fd := range e.files {
			unix.Close(fd)
		}
		e.files = nil
	}
}

func swapSignalMask(thread int, mask uint64) (before uint64) {
	ptrace(unix.PTRACE_GETSIGMASK, thread, 8, unsafe.Pointer(&before))
	ptrace(unix.PTRACE_SETSIGMASK, thread, 8, unsafe.Pointer(&mask))
	return before
}

func (c *call) enterExec(r *registers) {
	t := c.task
	if e := t.exec; e != nil && e.stage == executing {
		t.afterCall = e.refused
		return
	}
	t.exec.release()
	t.exec = &execution{request: c, registers: *r}
	t.exec.load.SignalMask = swapSignalMask(t.id, ^uint64(0))
	t.afterCall = t.exec.found
	r.setCall(c.abi.numbers["getcwd"], c.raw)
}

// continueExec answers the getcwd of steps 2 and 5.
func (c *call) continueExec() error {
	e := c.task.exec
	if e.stage == loading {
		return c.startStub(e)
	}
	c.args = e.request.args
	// A stop signal can cut this short, and the thread then starts anew with another execution.
	candidate := &execution{}
	err := c.findProgram(candidate)
	if err == nil {
		e.stub, err = c.supervisor.stubs.For(candidate.load.Program)
	}
	stub := -1
	if err == nil {
		stub, err = unix.FcntlInt(uintptr(e.stub), unix.F_DUPFD_CLOEXEC, 0)
	}
	if err != nil {
		candidate.release()
		return err
	}
	candidate.load.SignalMask = e.load.SignalMask
	e.load, e.exe, e.launch, e.files, e.emptyPath = candidate.load, candidate.exe, candidate.launch, candidate.files, candidate.emptyPath
	c.returnFD(stub, true)
	return nil
}

// found is step 3.
func (e *execution) found(result int64) {
	c, r := e.request, e.registers
	switch {
	case result == restartIfAsked:
		e.abandon()
		r.callAgain(c.number, c.raw)
	case result < 0:
		e.fail(result)
	default:
		e.stage, e.stubSeen = executing, int(result)
		r.callAgain(c.abi.numbers["execveat"], [6]uint64{uint64(result), e.emptyPath, c.args[2], c.args[3], unix.AT_EMPTY_PATH, c.raw[5]})
	}
}

// refused is for when the kernel has not executed the stub.
func (e *execution) refused(result int64) {
	c, r := e.request, e.registers
	if errno := unix.Errno(-result); errno != unix.E2BIG && errno != unix.EFAULT && errno != unix.ENOMEM && errno != unix.EAGAIN {
		// Another thread has changed the path, and the errno would tell of the host's files.
		_ = unix.Kill(c.task.id, unix.SIGKILL) // it may be ending already
		return
	}
	e.stage = closing
	r.callAgain(c.abi.numbers["close"], [6]uint64{uint64(e.stubSeen), 5: c.raw[5]})
	c.task.afterCall = func(int64) { // at the start of that call
		c.task.afterCall = func(int64) { e.fail(result) }
	}
}

func (e *execution) fail(result int64) {
	r := e.registers
	r.setResult(result)
	e.abandon()
}

func (e *execution) abandon() {
	t := e.request.task
	swapSignalMask(t.id, e.load.SignalMask)
	e.release()
	t.exec = nil
}

// executed is step 4. A thread that executes takes the id of its process.
func (s *supervisor) executed(pid, formerID int) {
	t := s.tasks[formerID]
	if t == nil || t.exec == nil || t.exec.stage != executing || !hostfs.SameFile("/proc/"+strconv.Itoa(pid)+"/exe", hostfs.FDPath(t.exec.stub)) {
		_ = unix.Kill(pid, unix.SIGKILL) // before its first instruction; it may be ending already
		return
	}
	if leader := s.tasks[pid]; leader != nil && leader != t {
		leader.release()
	}
	e := t.exec
	t.exec = nil
	t.release()
	delete(s.tasks, formerID)
	s.FS.Forget(formerID)
	s.FS.Forget(pid)
	t.id, t.exec, t.afterCall, t.process.exe, e.stage = pid, e, nil, e.exe, loading
	s.tasks[pid] = t
	if s.pin != nil { // the program gets the stub's auxiliary vector
		s.pin.Adopt(formerID)
		s.pin.Executed(formerID, pid)
	}
	s.proceed(t, 0)
}

// startStub is step 5. A stop signal makes it start again, so it remembers what it has done.
func (c *call) startStub(e *execution) (err error) {
	for len(e.given) < len(e.files) {
		fd, err := c.give(tracee.Gift{FD: e.files[len(e.given)]})
		if err != nil {
			return err
		}
		e.given = append(e.given, fd)
	}
	e.load.ProgramFD, e.load.InterpreterFD = e.given[0], e.given[len(e.given)-1]
	who := &c.task.who
	who.users[savedID], who.groups[savedID] = who.users[effectiveID], who.groups[effectiveID]
	who.keepsRights = false
	e.load.UID, e.load.GID = who.users[effectiveID], who.groups[effectiveID]
	e.load.Rewrite = c.rewriteFor(e.launch)
	e.sp, err = e.load.Prepare(stackMemory{c.memory}, c.args[0])
	e.release()
	c.task.exec, c.value, c.changed = nil, int64(e.sp), true
	return err // on which the stub crashes
}

// stackMemory is memory in which a write may make the stack grow.
type stackMemory struct{ tracee.Memory }

func (m stackMemory) Write(address uint64, data []byte) error {
	if m.Memory.Write(address, data) == nil {
		return nil
	}
	f, err := os.OpenFile("/proc/"+strconv.Itoa(int(m.Memory))+"/mem", os.O_WRONLY, 0)
	if err != nil {
		return unix.EFAULT
	}
	_, err = f.WriteAt(data, int64(address))
	return errors.Join(err, f.Close())
}
