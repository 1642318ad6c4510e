package trace

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// errPtrace marks a refusal to trace.
var errPtrace = errors.New("ptrace is not allowed here")

// Try traces an attempt to execute nothing, and says what stood in the way.
func Try() (ptraceErr, seccompErr error) {
	seen := &execWatcher{}
	cfg := Config{Program: os.DevNull, Argv: []string{"probe"}, Files: []uintptr{0, 1, 2}, Observer: seen}
	t, err := Start(cfg)
	if errors.Is(err, errPtrace) {
		return err, probeUntraced()
	}
	if err != nil {
		return err, errors.New("not tried")
	}
	<-t.Done()
	_, err = t.Status()
	if !seen.exec {
		return nil, errors.Join(err, errors.New("the filter did not stop the program"))
	}
	return nil, nil
}

// probeUntraced asks for a filter at no address: a kernel with filters answers EFAULT.
func probeUntraced() error {
	if _, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, 0, 0); errno != unix.EFAULT {
		return errno
	}
	return nil
}

type execWatcher struct{ exec bool }

func (w *execWatcher) Access(a *Access) func() {
	w.exec = w.exec || a.Op == Exec && a.Path == os.DevNull
	return nil
}

func (*execWatcher) Socket(string, string, bool) {}
func (*execWatcher) NeedsRights(string)          {}
func (*execWatcher) Unseen(string)               {}
func (*execWatcher) Exited(int)                  {}
