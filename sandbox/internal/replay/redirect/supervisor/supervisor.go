// Package supervisor runs a program whose calls that name a file, a socket's
// address or a process never reach the kernel as they are. A seccomp filter hands
// each to this process, which copies its arguments once, does the work, and returns
// the result or a descriptor. So no other thread can change a path after it was checked.
//
// ptrace does the rest: it follows forks, carries out execve, and ends every
// process of the run when this one ends, however that happens.
package supervisor

import (
	"context"
	"errors"
	"fmt"
	"net"
	"runtime"
	"sync"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/linger"
	"example.org/reprise/sandbox/internal/harness/pin"
	"example.org/reprise/sandbox/internal/harness/tracee"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/redirect/confine"
	"example.org/reprise/sandbox/internal/replay/redirect/loader"
	"example.org/reprise/sandbox/internal/replay/redirect/procfs"
	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
	"example.org/reprise/sandbox/internal/replay/redirect/vnet"
)

// Config describes a run.
type Config struct {
	*engine.Command
	FS        *vfs.FS
	SocketDir string // private
	Network   bool   // share the host's
}

type supervisor struct {
	Config
	landlock confine.Landlock
	first    int // the program's own process

	exited chan struct{} // closed when the first process has ended
	done   chan struct{} // closed when all have
	doneFD int           // readable from then on
	status unix.WaitStatus
	// receiving counts the goroutine that waits for the next notification.
	receiving sync.WaitGroup

	// mu guards the rest, and the file system. A call is answered with it held.
	mu         sync.Mutex
	listener   tracee.Listener
	over       bool // the listener has been closed
	killing    bool
	lastThread int // that was answered
	tasks      map[int]*task
	lastEnded  *task
	unclaimed  map[int]bool // new threads that have stopped before their maker has told of them
	net        *vnet.Network
	ipc        ipcObjects
	stubs      loader.Stubs
	pin        *pin.Pin // nil unless the run is pinned
	pathBuf    [unix.PathMax]byte
}

// Run runs the program, and returns when the last of its processes has ended.
func Run(ctx context.Context, cfg Config) (unix.WaitStatus, error) {
	if !supported {
		return 0, engine.Unavailable(errors.New("this engine is built only for x86-64 and arm64"))
	}
	s := &supervisor{Config: cfg, landlock: confine.HostLandlock(), exited: make(chan struct{}), done: make(chan struct{}),
		listener: -1, tasks: map[int]*task{}, unclaimed: map[int]bool{}}
	sockets, err := unix.Open(cfg.SocketDir, unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	defer unix.Close(sockets)
	s.doneFD, err = unix.Eventfd(0, unix.EFD_CLOEXEC)
	if err != nil {
		return 0, err
	}
	defer unix.Close(s.doneFD)
	s.net = vnet.New(vnet.Config{FS: s.FS, Dir: sockets, Host: s.Network, Lock: &s.mu, Open: s.openSockets})
	s.FS.Processes = s.threadsByProcess
	defer s.close()
	err = s.FS.Mount("/proc", procfs.New(procfs.Config{FS: s.FS, Processes: processTable{s}, Hostname: s.Hostname, Network: s.Network}))
	if err != nil {
		return 0, fmt.Errorf("make /proc: %w", err)
	}

	if s.Pin != nil {
		s.pin, err = pin.New(*s.Pin)
		if err != nil {
			return 0, err
		}
	}

	first, err := s.startTracer()
	if err != nil {
		return 0, engine.Unavailable(err)
	}
	defer first.Close()
	defer context.AfterFunc(ctx, s.killAll)()
	if err := s.confine(first); err != nil {
		s.killAll()
		<-s.done
		return 0, engine.Unavailable(err)
	}
	go s.relaySignals()
	complaint := first.Complaint()
	<-s.exited
	linger.UntilIdle(s.Linger, s.isOurProcess, s.done, nil)
	s.killAll()
	<-s.done
	switch {
	case ctx.Err() != nil:
		return 0, ctx.Err()
	case s.pin != nil && s.pin.Err() != nil:
		return 0, s.pin.Err()
	case complaint != "":
		return 0, &engine.StartError{Cause: complaint}
	}
	return s.status, nil
}

// startTracer starts the first process from a thread that then traces it and all that it starts.
func (s *supervisor) startTracer() (first *confine.Process, err error) {
	started := make(chan struct{})
	go func() {
		// Never unlocked: when the thread ends, the kernel kills every tracee.
		runtime.LockOSThread()
		first, err = s.startTraced()
		ok := err == nil
		close(started)
		if ok {
			s.trace()
		}
	}()
	<-started
	return first, err
}

func (s *supervisor) confine(first *confine.Process) error {
	listener, err := first.Confine(confine.Order{Spec: s.Spec, Filter: s.filter(abis())})
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.listener = tracee.Listener(listener)
	if !s.listener.CanReturnDescriptors() {
		return errors.New("this engine needs Linux 5.14 or later")
	}
	if s.ProxyPort != 0 {
		var proxy net.Listener
		proxy, err = s.net.Serve(s.ProxyPort)
		if err != nil {
			return fmt.Errorf("listen for the proxy: %w", err)
		}
		s.ServeProxy(proxy)
	}
	s.listener.HandOver(true)
	s.startReceiver()
	return nil
}

func (s *supervisor) close() {
	s.receiving.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.over = true
	unix.Close(int(s.listener))
	s.net.Close()
	s.ipc.removeAll()
	s.stubs.Close()
}

func (s *supervisor) relaySignals() {
	for {
		select {
		case <-s.done:
			return
		case signal := <-s.Signals:
			s.pass(signal)
		}
	}
}

func (s *supervisor) pass(signal unix.Signal) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case signal == unix.SIGSTOP || signal == unix.SIGCONT:
		s.signalAll(signal, 0)
	case s.tasks[s.first] == nil:
		s.killing = true // the user is tired of waiting for what was left behind
		s.signalAll(unix.SIGKILL, 0)
	case signal == unix.SIGINT || signal == unix.SIGQUIT:
		_ = unix.Kill(-s.first, signal) // as a terminal would; it may just have ended
	default:
		_ = unix.Kill(s.first, signal) // as above
	}
}

func (s *supervisor) killAll() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.killing = true
	s.signalAll(unix.SIGKILL, 0)
}

// signalAll signals every process but the given one, and returns how many there were.
func (s *supervisor) signalAll(signal unix.Signal, except int) (count int) {
	for id, t := range s.tasks {
		if id == t.process.pid && id != except {
			_ = unix.Kill(id, signal) // it may just have ended
			count++
		}
	}
	for id := range s.unclaimed {
		if signal == unix.SIGKILL {
			_ = unix.Kill(id, signal) // as above
		}
	}
	return count
}
