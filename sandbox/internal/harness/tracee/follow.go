package tracee

import (
	"errors"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

// Seize takes over a child that this thread has started under PTRACE_TRACEME, and leaves
// it stopped before its first instruction. It is killed when the thread ends.
func Seize(pid int, options uintptr) error {
	await := func(options int) error {
		return hostfs.Retry(func() error {
			_, err := unix.Wait4(pid, nil, options|unix.WALL, nil)
			return err
		})
	}
	ptrace := func(request int, data uintptr) error {
		if _, _, errno := unix.Syscall6(unix.SYS_PTRACE, uintptr(request), uintptr(pid), 0, data, 0, 0); errno != 0 {
			return errno
		}
		return nil
	}
	// Only a seized task can be left stopped by a signal, so it is let go of, stopped, and seized.
	for _, step := range []func() error{
		func() error { return await(0) },
		func() error { return ptrace(unix.PTRACE_DETACH, uintptr(unix.SIGSTOP)) },
		func() error { return await(unix.WUNTRACED) },
		func() error { return ptrace(unix.PTRACE_SEIZE, options|unix.PTRACE_O_EXITKILL) },
		func() error { return await(0) },
		func() error { return unix.Kill(pid, unix.SIGCONT) },
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// A Follower serves the stops of seized tasks.
type Follower interface {
	// Handle is given all that wait reports. If it returns true the stop is dealt with.
	Handle(pid int, status unix.WaitStatus) bool
	// Resume lets a task go on.
	Resume(pid int, signal unix.Signal)
}

// Follow stands in for wait4. It returns the next child or tracee that has ended, and has their stops served until then.
func Follow(f Follower) (pid int, status unix.WaitStatus, err error) {
	for {
		pid, err = unix.Wait4(-1, &status, unix.WALL, nil)
		if errors.Is(err, unix.EINTR) || err == nil && f.Handle(pid, status) {
			continue
		}
		switch signal, event := status.StopSignal(), int(status>>16); {
		case err != nil || !status.Stopped():
			return pid, status, err
		case event == unix.PTRACE_EVENT_STOP && signal != unix.SIGTRAP:
			_, _, _ = unix.Syscall6(unix.SYS_PTRACE, unix.PTRACE_LISTEN, uintptr(pid), 0, 0, 0, 0) // stays stopped until SIGCONT
		case event != 0:
			f.Resume(pid, 0)
		default:
			f.Resume(pid, signal)
		}
	}
}
