// Package confine is the first process of a run under the redirect engine. The
// binary executes itself again; that process gives up its privileges, puts
// Landlock and the seccomp filter in force, and becomes the program.
//
// It runs before the rest of the binary is initialised, so it imports little.
package confine

import (
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/sandbox/internal/harness/filter"
	"example.org/reprise/sandbox/internal/harness/program"
)

const (
	helperName = "reprise-confine"
	socketFD   = 3 // the passed files follow it
)

// HandOverFlags mark the sendmsg that carries the filter's listener. The filter
// has to let it pass, since nobody listens yet.
const HandOverFlags = unix.MSG_NOSIGNAL | unix.MSG_DONTROUTE | unix.MSG_CONFIRM

// Order tells the process what to become.
type Order struct {
	program.Spec
	Filter filter.Program
}

// Process is a first process that waits for its order.
type Process struct {
	PID    int
	socket *os.File
}

// Start starts the process in a private folder, where a core dump would go. Only the calling thread can wait for it.
func Start(passed []*os.File, dir string) (*Process, error) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	defer unix.Close(pair[1])
	theirs := uintptr(pair[1])
	files := []uintptr{theirs, theirs, theirs, theirs} // nothing of the user's, and no gap that Go would fill
	for _, f := range passed {
		files = append(files, f.Fd())
	}
	p := &Process{socket: os.NewFile(uintptr(pair[0]), "confine")}
	p.PID, err = syscall.ForkExec("/proc/self/exe", []string{helperName}, &syscall.ProcAttr{
		Env: []string{"GOMAXPROCS=1"}, Dir: dir, Files: files,
		Sys: &syscall.SysProcAttr{Setsid: true}, // away from the user's terminal
	})
	if err != nil {
		p.Close()
		return nil, fmt.Errorf("start the sandbox: %w", err)
	}
	return p, nil
}

// Confine gives the process its order, and returns the filter's listener.
func (p *Process) Confine(order Order) (listener int, err error) {
	if err := gob.NewEncoder(p.socket).Encode(order); err != nil {
		return -1, fmt.Errorf("the sandbox ended early: %w", err)
	}
	_, fds, err := hostfs.Receive(int(p.socket.Fd()), 1)
	if err == nil && len(fds) == 1 {
		return fds[0], nil
	}
	return -1, errors.New("cannot confine a process: " + p.Complaint())
}

// Complaint waits until the process has become the program or has ended. In the second case it says why.
func (p *Process) Complaint() string {
	text, _ := io.ReadAll(io.LimitReader(p.socket, 16<<10)) // what has come will do
	return string(text)
}

// Close ends a process that still waits for its order.
func (p *Process) Close() { p.socket.Close() }

// In init the process is on its main thread, which is the one that is traced and confined.
func init() {
	if len(os.Args) != 1 || os.Args[0] != helperName {
		return
	}
	var order Order
	if gob.NewDecoder(descriptor(socketFD)).Decode(&order) != nil {
		os.Exit(1)
	}
	order.CloseInherited(socketFD)
	socket := socketFD
	err := confine(order.Filter)
	if err == nil {
		err = become(&order.Spec, &socket)
	}
	_, _ = unix.Write(socket, []byte(err.Error())) // the parent may have gone
	os.Exit(1)
}

// descriptor reads with no finaliser that could close it.
type descriptor int

func (d descriptor) Read(p []byte) (n int, err error) {
	err = hostfs.Retry(func() (err error) {
		n, err = unix.Read(int(d), p)
		return err
	})
	if n <= 0 && err == nil {
		err = io.EOF
	}
	return max(n, 0), err
}

func confine(calls filter.Program) error {
	listener, err := -1, errors.Join(program.DropCapabilities(), restrict())
	if err == nil {
		listener, err = calls.ListenInterruptibly()
	}
	var rights []byte
	if err == nil {
		rights = unix.UnixRights(listener)
		defer unix.Close(listener)
	}
	return errors.Join(err, unix.Sendmsg(socketFD, []byte{0}, rights, nil, HandOverFlags))
}

// become returns only if it fails. It moves the socket out of the way of the program's descriptors.
func become(spec *program.Spec, socket *int) error {
	ready, err := spec.Enter(socketFD)
	if err != nil {
		return err
	}
	free := max(len(ready.Files), socketFD+spec.LastPassed()+1)
	moved, err := unix.FcntlInt(socketFD, unix.F_DUPFD_CLOEXEC, free)
	if err != nil {
		return err
	}
	*socket = moved
	for i, fd := range ready.Files {
		if fd != program.Closed {
			moved, err = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, free)
			ready.Files[i] = uintptr(moved)
		}
		if err != nil {
			return err
		}
	}
	for i, fd := range ready.Files {
		if fd != program.Closed {
			err = errors.Join(err, unix.Dup3(int(fd), i, 0))
		}
	}
	if ready.Terminal >= 0 {
		err = errors.Join(err, unix.IoctlSetInt(ready.Terminal, unix.TIOCSCTTY, 0))
	}
	if err == nil {
		spec.HandDown()
		err = syscall.Exec(ready.Path, spec.Argv, spec.Env)
	}
	return fmt.Errorf("%s: %w", ready.Path, err)
}
