package supervisor

import (
	"errors"
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/redirect/confine"
)

// ptrace never blocks, so it bypasses the Go scheduler. It fails only for a
// thread that has just been killed, and wait reports that next.
func ptrace(request, thread int, address uintptr, data unsafe.Pointer) bool {
	_, _, errno := unix.RawSyscall6(unix.SYS_PTRACE, uintptr(request), uintptr(thread), address, uintptr(data), 0, 0)
	return errno == 0
}

func resume(request, thread int, signal unix.Signal) {
	_, _, _ = unix.RawSyscall6(unix.SYS_PTRACE, uintptr(request), uintptr(thread), 0, uintptr(signal), 0, 0) // as for ptrace
}

func eventMessage(thread int) int {
	var message uint64
	ptrace(unix.PTRACE_GETEVENTMSG, thread, 0, unsafe.Pointer(&message))
	return int(message)
}

func (s *supervisor) startTraced() (*confine.Process, error) {
	const options = unix.PTRACE_O_TRACESECCOMP | unix.PTRACE_O_TRACESYSGOOD | unix.PTRACE_O_EXITKILL |
		unix.PTRACE_O_TRACEFORK | unix.PTRACE_O_TRACEVFORK | unix.PTRACE_O_TRACECLONE | unix.PTRACE_O_TRACEEXEC
	first, err := confine.Start(s.Passed, s.SocketDir)
	if err != nil {
		return nil, err
	}
	if _, _, errno := unix.Syscall6(unix.SYS_PTRACE, unix.PTRACE_SEIZE, uintptr(first.PID), 0, options, 0, 0); errno != 0 {
		first.Close()
		_, _ = unix.Wait4(first.PID, nil, 0, nil) // it gives up
		return nil, fmt.Errorf("cannot trace a process: %w", errno)
	}
	s.first = first.PID
	s.tasks[s.first] = &task{id: s.first, process: &process{pid: s.first}, place: &place{cwd: s.FS.Root},
		who: identity{users: ids{s.UID, s.UID, s.UID}, groups: ids{s.GID, s.GID, s.GID}, others: s.Groups}}
	return first, nil
}

// trace handles stops until no process is left.
func (s *supervisor) trace() {
	defer close(s.done)
	// Before Linux 6.11 the listener says nothing until the last process has been reaped, which some containers never do.
	defer unix.Write(s.doneFD, native.AppendUint64(nil, 1)) //nolint:errcheck // it has room
	for {
		var status unix.WaitStatus
		id, err := unix.Wait4(-1, &status, unix.WALL|unix.WNOTHREAD, nil)
		if errors.Is(err, unix.EINTR) {
			continue
		}
		if err != nil {
			return
		}
		s.mu.Lock()
		s.stopped(id, status)
		s.mu.Unlock()
	}
}

func (s *supervisor) stopped(id int, status unix.WaitStatus) {
	const callEnd = unix.SIGTRAP | 0x80
	t, signal, event := s.tasks[id], status.StopSignal(), int(status>>16)
	switch {
	case !status.Stopped():
		s.ended(id, status)
	case s.killing:
		_ = unix.Kill(id, unix.SIGKILL) // it may be ending already
	case event == unix.PTRACE_EVENT_EXEC && s.listener < 0:
		resume(unix.PTRACE_CONT, id, 0) // we have attached before the first process had finished starting
	case event == unix.PTRACE_EVENT_EXEC:
		s.executed(id, eventMessage(id))
	case t == nil:
		s.unclaimed[id] = true
		s.adoptOrphans()
	case s.pin != nil && s.pinTakes(t, status):
		s.proceed(t, 0)
	case event == unix.PTRACE_EVENT_SECCOMP:
		s.enterCall(t)
	case event == unix.PTRACE_EVENT_FORK, event == unix.PTRACE_EVENT_VFORK, event == unix.PTRACE_EVENT_CLONE:
		s.adopt(eventMessage(id), t, cloneFlags(id))
		s.proceed(t, 0)
	case event == unix.PTRACE_EVENT_STOP && signal != unix.SIGTRAP:
		s.mendInterruption(t, signal)
		resume(unix.PTRACE_LISTEN, id, 0) // stays stopped, as it would untraced, until SIGCONT
	case event != 0:
		s.begin(t)
	case signal == callEnd:
		s.leaveCall(t)
	default:
		s.mendInterruption(t, signal)
		s.proceed(t, signal)
	}
}

func (s *supervisor) proceed(t *task, signal unix.Signal) {
	if t.afterCall != nil || s.pin != nil && s.pin.Steps(t.id) {
		resume(unix.PTRACE_SYSCALL, t.id, signal)
	} else {
		resume(unix.PTRACE_CONT, t.id, signal)
	}
}

func (s *supervisor) ended(id int, status unix.WaitStatus) {
	t := s.tasks[id]
	delete(s.tasks, id)
	delete(s.unclaimed, id)
	if s.pin != nil {
		s.pin.Ended(id)
	}
	s.FS.Forget(id)
	if t != nil {
		s.endWait(t)
		t.release()
		s.lastEnded = t
	}
	if id == s.first && !isClosed(s.exited) {
		s.status = status
		close(s.exited)
	}
	s.adoptOrphans()
}

func isClosed(c chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// release closes what was kept for a thread that has ended.
func (t *task) release() {
	for _, c := range t.undelivered {
		c.release()
	}
	t.exec.release()
	t.undelivered, t.exec = nil, nil
}

// enterCall handles the few calls that need a thread's registers.
func (s *supervisor) enterCall(t *task) {
	r, ok := readRegisters(t.id)
	if !ok {
		return
	}
	c := s.newCall(t, r.abi(), r.number(), r.args())
	if c.row.stop != nil {
		c.row.stop(c, r)
	} else {
		r.skip(unix.ENOSYS) // a filter of the program's own has asked for a tracer
	}
	s.proceed(t, 0)
}

func (s *supervisor) leaveCall(t *task) {
	after := t.afterCall
	t.afterCall = nil
	if r, ok := readRegisters(t.id); ok && after != nil {
		after(r.result())
	}
	s.proceed(t, 0)
}
