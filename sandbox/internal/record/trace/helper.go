package trace

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/sandbox/internal/harness/filter"
	"example.org/reprise/sandbox/internal/harness/inherit"
	"example.org/reprise/sandbox/internal/harness/tracee"
)

// The helper is this binary, run as: helperName SOCKET SIGNALS PROGRAM ARGV...
// Go can run no code between fork and exec, so it stands in for that code.
const helperName = "reprise-trace"

// In init the helper is on the main thread, which is the one that is traced,
// and it is spared the initialisers of the rest of the binary.
func init() {
	if len(os.Args) < 5 || os.Args[0] != helperName {
		return
	}
	socket, _ := strconv.Atoi(os.Args[1])
	unix.CloseOnExec(socket)
	var signals inherit.Signals
	_ = json.Unmarshal([]byte(os.Args[2]), &signals) // the tracer has written them
	err := runHelper(socket, signals, os.Args[3], os.Args[4:])
	errno, _ := errors.AsType[syscall.Errno](err)
	_, _ = unix.Write(socket, fmt.Appendf(nil, "%d %v", errno, err))
	os.Exit(125)
}

// runHelper returns only if it fails, and a bare errno only if exec does.
func runHelper(socket int, signals inherit.Signals, program string, argv []string) error {
	// The filters come once the tracer is attached. The second may be empty.
	stops, notes := make(filter.Program, filter.MaxSize), make(filter.Program, filter.MaxSize)
	n, _ := unix.Read(socket, stops)
	if n <= 0 {
		return errors.New("the tracer has gone")
	}
	if err := stops[:n].Load(); err != nil {
		return errors.New(err.Error())
	}
	var rights []byte
	if n, _ = unix.Read(socket, notes); n > 0 {
		// It fails where a container's manager listens already.
		if fd, err := notes[:n].Listen(); err == nil {
			rights = unix.UnixRights(fd)
		}
	}
	if err := unix.Sendmsg(socket, []byte{0}, rights, nil, unix.MSG_NOSIGNAL); err != nil {
		return errors.New("the tracer has gone")
	}
	for fd := range 3 {
		if inherit.WasClosed(fd) {
			unix.Close(fd)
		}
	}
	signals.Apply()
	return syscall.Exec(program, argv, os.Environ())
}

// receiveListener waits until the helper has loaded its filters, and leaves a
// complaint of the helper's for helperError.
func receiveListener(socket int) (l tracee.Listener, ok bool) {
	var first [1]byte
	err := hostfs.Retry(func() (err error) {
		_, _, err = unix.Recvfrom(socket, first[:], unix.MSG_PEEK)
		return err
	})
	if err != nil || first[0] != 0 {
		return 0, false
	}
	_, fds, err := hostfs.Receive(socket, 1)
	if err != nil || len(fds) == 0 {
		return 0, false
	}
	return tracee.Listener(fds[0]), true
}

// ExecError says that the program could not be started.
type ExecError struct{ Errno syscall.Errno }

func (e *ExecError) Error() string { return e.Errno.Error() }

func (e *ExecError) Unwrap() error { return e.Errno }

// helperError returns what a helper that has ended said, if anything.
func helperError(socket int) error {
	buf := make([]byte, 1<<10)
	n, _, _ := unix.Recvfrom(socket, buf, unix.MSG_DONTWAIT)
	if n <= 0 {
		return nil
	}
	number, text, _ := strings.Cut(string(buf[:n]), " ")
	if errno, _ := strconv.Atoi(number); errno != 0 {
		return &ExecError{syscall.Errno(errno)}
	}
	return errors.New(text)
}
