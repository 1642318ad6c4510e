// Package daemon moves a program into the background once it is ready, so that
// whoever started it still hears of what goes wrong before that.
package daemon

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"
)

const readyFD = 3 // of the daemon: a byte on it says that it is ready

// Start runs this program again, with args and in a session of its own, and waits until that calls [Ready].
// If it ends first, it has said why on standard error, and status is its exit status, and never 0.
func Start(args []string) (status int, err error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	ready, theirs, err := os.Pipe()
	if err != nil {
		return 0, err
	}
	defer ready.Close()
	cmd := exec.Command(self, args...)
	cmd.Stderr, cmd.ExtraFiles, cmd.SysProcAttr = os.Stderr, []*os.File{theirs}, &syscall.SysProcAttr{Setsid: true}
	err = cmd.Start()
	theirs.Close()
	if err != nil {
		return 0, err
	}
	if said, _ := io.ReadAll(ready); len(said) > 0 {
		return 0, nil
	}
	_ = cmd.Wait() // its status says it
	return max(cmd.ProcessState.ExitCode(), 1), nil
}

// Ready lets the daemon's caller return, and appends standard error to the file log from then on.
// farewell can write a last message to the caller; it is given the file that is really used.
func Ready(log string, farewell func(log string)) error {
	_ = os.MkdirAll(filepath.Dir(log), 0o700) // opening will tell
	f, err := os.OpenFile(log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		f, err = os.OpenFile(os.DevNull, os.O_WRONLY, 0)
	}
	if err != nil {
		return err
	}
	defer f.Close()
	farewell(f.Name())
	if err := unix.Dup3(int(f.Fd()), 2, 0); err != nil {
		return err
	}
	ready := os.NewFile(readyFD, "ready")
	_, err = ready.WriteString("ready")
	return errors.Join(err, ready.Close())
}
