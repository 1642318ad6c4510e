package pin

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

// Seize takes over a child that this thread has started under PTRACE_TRACEME, for
// a parent that traces it for no other reason. Wait then stands in for wait4.
func (p *Pin) Seize(pid int) error {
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
		func() error { return ptrace(unix.PTRACE_SEIZE, Options|unix.PTRACE_O_EXITKILL) },
		func() error { return await(0) },
		func() error { return unix.Kill(pid, unix.SIGCONT) },
	} {
		if err := step(); err != nil {
			return fmt.Errorf("cannot pin chance and time: ptrace: %w", err)
		}
	}
	p.Adopt(pid)
	p.Executed(pid, pid)
	p.Resume(pid, 0)
	return nil
}

// Wait returns the next child or tracee that has ended, and serves their stops until then.
func (p *Pin) Wait() (pid int, status unix.WaitStatus, err error) {
	for {
		pid, err = unix.Wait4(-1, &status, unix.WALL, nil)
		if errors.Is(err, unix.EINTR) || err == nil && p.Handle(pid, status) {
			continue
		}
		switch signal, event := status.StopSignal(), int(status>>16); {
		case err != nil || !status.Stopped():
			return pid, status, err
		case event == unix.PTRACE_EVENT_STOP && signal != unix.SIGTRAP:
			_, _, _ = unix.Syscall6(unix.SYS_PTRACE, unix.PTRACE_LISTEN, uintptr(pid), 0, 0, 0, 0) // stays stopped until SIGCONT
		case event != 0:
			p.Resume(pid, 0)
		default:
			p.Resume(pid, signal)
		}
	}
}
