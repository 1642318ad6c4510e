package jail

import (
	"bufio"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/pin"
)

const (
	initName = "reprise-init"
	socketFD = 3 // the passed files follow it
)

// In init the jail's first process is on its main thread, whose capabilities
// the program inherits, and it is spared the rest of the binary's initialisers.
func init() {
	if len(os.Args) != 1 || os.Args[0] != initName || os.Getpid() != 1 {
		return
	}
	socket := os.NewFile(socketFD, "socket")
	p := &initProcess{in: bufio.NewReader(socket)}
	status, err := p.run()
	result := outcome{Status: status, Built: p.built}
	if err != nil {
		result.Error = err.Error()
	}
	p.greet(-1)
	_ = gob.NewEncoder(socket).Encode(result) // the parent may have gone
	os.Exit(0)
}

type initProcess struct {
	wireSpec
	in      *bufio.Reader
	proxy   int // the listening socket, or 0
	greeted bool
	built   bool
	program atomic.Int64 // its pid; 0 before it starts, -1 once it has ended
}

// greet sends the one byte that the parent waits for, with the proxy's socket, and /dev/fuse unless that is -1.
func (p *initProcess) greet(fuse int) {
	if p.greeted {
		return
	}
	var with byte
	var fds []int
	var rights []byte
	if p.proxy > 0 {
		with, fds = withProxy, []int{p.proxy}
		defer unix.Close(p.proxy)
	}
	if fuse >= 0 {
		with, fds = with|withFUSE, append(fds, fuse)
	}
	if len(fds) > 0 {
		rights = unix.UnixRights(fds...)
	}
	_ = unix.Sendmsg(socketFD, []byte{with}, rights, nil, unix.MSG_NOSIGNAL) // if the parent has gone, listen ends the jail
	p.greeted = true
}

func (p *initProcess) run() (unix.WaitStatus, error) {
	signal.Notify(make(chan os.Signal, 1), unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGABRT) // kill -1 must not end init
	errno, _ := errors.AsType[unix.Errno](unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""))
	_, _ = unix.Write(socketFD, []byte{byte(errno)}) // for Ready; if the parent has gone, the next read tells
	if errno != 0 {
		return 0, errno
	}
	if err := gob.NewDecoder(p.in).Decode(&p.wireSpec); err != nil {
		return 0, err
	}
	p.closeInherited()
	go p.listen()
	unix.Umask(0)
	if err := p.isolate(); err != nil || p.Probe == ProbeNamespaces {
		return 0, err
	}
	if err := p.enterRoot(); err != nil {
		return 0, err
	}
	emulated, err := newEmulation(p.Emulator)
	if err != nil {
		return 0, err
	}
	if err := errors.Join(dropPrivileges(), p.Filter.Load(), p.takeIdentity()); err != nil || p.Probe != 0 {
		return 0, err
	}
	p.built = true
	if len(p.Guests) > 0 {
		return 0, p.runGuests()
	}
	if emulated != nil {
		return emulated.run(p)
	}
	if p.Pin != nil {
		return p.runPinned()
	}
	pid, err := p.start(nil)
	if err != nil {
		return 0, err
	}
	p.program.Store(int64(pid))
	return p.reap(pid, waitAny), nil
}

// runPinned is the end of run for a program that init has to trace.
func (p *initProcess) runPinned() (unix.WaitStatus, error) {
	pinned, err := pin.New(*p.Pin)
	if err != nil {
		return 0, err
	}
	pid, err := p.start(nil)
	if err != nil {
		return 0, err
	}
	if err := pinned.Seize(pid); err != nil {
		return 0, err
	}
	p.program.Store(int64(pid))
	status := p.reap(pid, pinned.Wait)
	return status, pinned.Err()
}

// start starts the program, once init has no privilege left to hand down.
// standIn, if not nil, returns what to execute for the program's path.
func (p *initProcess) start(standIn func(path string) string) (int, error) {
	ready, err := p.Enter(socketFD)
	if err != nil {
		return 0, err
	}
	file, traced := ready.Path, p.Pin != nil || standIn != nil
	if standIn != nil {
		file = standIn(file)
	}
	// While we ignore SIGCHLD for its sake, only a child that is traced leaves its status.
	held := !traced && slices.Contains(p.Signals.Ignored, int(unix.SIGCHLD))
	own := p.HandDown()
	pid, err := syscall.ForkExec(file, p.Argv, &syscall.ProcAttr{Env: p.Env, Files: ready.Files,
		Sys: &syscall.SysProcAttr{Setsid: true, Ptrace: traced || held, Setctty: ready.Terminal >= 0, Ctty: max(ready.Terminal, 0)}})
	own.Apply()
	if signal.Ignored(unix.SIGCHLD) {
		signal.Notify(make(chan os.Signal, 1), unix.SIGCHLD)
	}
	if err == nil && held {
		_, err = unix.Wait4(pid, nil, unix.WALL, nil)
		err = errors.Join(err, unix.PtraceDetach(pid))
	}
	if err != nil {
		return 0, fmt.Errorf("%s: %w", ready.Path, err)
	}
	// Or the program's readers and writers would never see an end.
	for _, fd := range ready.Files {
		unix.Close(int(fd))
	}
	return pid, nil
}

// listen passes signals on. It ends the jail when the parent dies, however that happens.
func (p *initProcess) listen() {
	for {
		b, err := p.in.ReadByte()
		if err == nil && p.program.Load() == 0 {
			time.Sleep(100 * time.Millisecond) // the program may be running a moment before its pid is known here
		}
		pid, s := int(p.program.Load()), unix.Signal(b)
		switch {
		case err != nil:
			os.Exit(1)
		case s == unix.SIGSTOP || s == unix.SIGCONT:
			pid = -1
		case pid == 0:
			os.Exit(1)
		case pid < 0:
			s = unix.SIGKILL // the user is tired of waiting for what was left behind
		case s == unix.SIGINT || s == unix.SIGQUIT:
			pid = -pid // as a terminal would
		}
		_ = unix.Kill(pid, s) // it may just have ended
	}
}

func waitAny() (pid int, status unix.WaitStatus, err error) {
	pid, err = unix.Wait4(-1, &status, unix.WALL, nil)
	return pid, status, err
}

// reap waits for the program, and then for what it left behind.
func (p *initProcess) reap(program int, wait func() (int, unix.WaitStatus, error)) (status unix.WaitStatus) {
	for {
		pid, s, err := wait()
		if errors.Is(err, unix.ECHILD) {
			return status
		}
		if pid == program && p.program.Swap(-1) > 0 {
			status = s
			go p.endStragglers()
		}
	}
}
