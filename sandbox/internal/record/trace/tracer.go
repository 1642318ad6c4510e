package trace

import (
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/filter"
	"example.org/reprise/sandbox/internal/harness/inherit"
	"example.org/reprise/sandbox/internal/harness/pin"
)

// Config says what to run. The program gets this process's directory, umask and limits.
type Config struct {
	Program string
	Argv    []string
	Env     []string
	Files   []uintptr // by descriptor number, as in syscall.ProcAttr

	Observer Observer
	Pin      *pin.Pin // may be nil
	// BeforeStderr, if set, is called before each write to descriptor 2.
	BeforeStderr func()
	// WroteStderr, if set, is given what each such write has written.
	WroteStderr func(pid int, data []byte)
	// RealTerminal, if set, is called before a process gets or sets the modes of
	// its descriptor 1. It returns the descriptor that the call is to act on.
	RealTerminal func(pid int) (fd int)
	// Typed, if set, is given what each read of descriptor 0 returned.
	Typed func(pid int, data []byte)
}

// Tracer is a program that is being traced.
type Tracer struct {
	Config
	pid     int     // of the program's first process
	thread  int     // the tracer's own
	socket  int     // to the helper
	options uintptr // of ptrace

	exited  chan struct{} // closed when the first process has ended
	done    chan struct{} // closed when all have
	stopped chan struct{} // signalled when job control stops the first process
	status  unix.WaitStatus
	err     error

	lastSignal [65]atomic.Int64 // when each signal last reached a tracee

	notified  map[uint64]*call // by number; nil if every call is a stop
	answering sync.WaitGroup

	// The threads for notifications share mu, and take turns at the Observer under observing. The
	// thread for stops has mu to itself, so no path changes between its decoding and its report.
	mu        sync.RWMutex
	observing sync.Mutex

	request                            // of the thread for stops, as is the rest
	returns map[int]func(result int64) // by thread, for a call that may take long
	waits   map[int]timedWait          // by thread
	loans   loans
	waiting []stop // put off while a call was being finished
}

type stop struct {
	pid    int
	status unix.WaitStatus
}

// Start starts the program. The Observer may be called before it returns.
func Start(cfg Config) (*Tracer, error) {
	t := &Tracer{Config: cfg, exited: make(chan struct{}), done: make(chan struct{}),
		stopped: make(chan struct{}, 1), returns: map[int]func(int64){}, waits: map[int]timedWait{}, loans: newLoans()}
	started := make(chan error)
	go func() {
		// Never unlocked: when the thread ends, the kernel kills every tracee.
		runtime.LockOSThread()
		err := t.start()
		started <- err
		if err == nil {
			t.loop()
		}
	}()
	if err := <-started; err != nil {
		return nil, err
	}
	return t, nil
}

func (t *Tracer) start() error {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(pair[1])
	t.socket, t.thread = pair[0], unix.Gettid()
	signals, _ := json.Marshal(inherit.OwnSignals()) // it holds only numbers
	argv := append([]string{helperName, strconv.Itoa(len(t.Files)), string(signals), t.Program}, t.Argv...)
	t.pid, err = syscall.ForkExec("/proc/self/exe", argv, &syscall.ProcAttr{Env: t.Env, Files: append(t.Files, uintptr(pair[1]))})
	if err != nil {
		unix.Close(t.socket)
		return fmt.Errorf("start the program: %w", err)
	}
	t.options = unix.PTRACE_O_TRACESECCOMP | unix.PTRACE_O_TRACESYSGOOD | unix.PTRACE_O_EXITKILL |
		unix.PTRACE_O_TRACEFORK | unix.PTRACE_O_TRACEVFORK | unix.PTRACE_O_TRACECLONE
	if t.Pin != nil {
		t.options |= pin.Options
	}
	stops, err := t.filter().Compile() // while the helper starts
	if err == nil {
		if errno := ptrace(unix.PTRACE_SEIZE, t.pid, t.options); errno != 0 {
			err = fmt.Errorf("%w (%w); `reprise doctor` tells why", errPtrace, errno)
		}
	}
	if err != nil {
		unix.Close(t.socket) // the helper gives up
		_, _ = unix.Wait4(t.pid, nil, 0, nil)
		return err
	}
	_ = unix.Sendto(t.socket, stops, unix.MSG_NOSIGNAL, nil) // a helper that died is seen by the loop
	var notes filter.Program
	if notifies() {
		var f *filter.Filter
		f, t.notified = notifyingFilter()
		notes, _ = f.Compile() // an old libseccomp leaves us with stops
	}
	_ = unix.Sendto(t.socket, notes, unix.MSG_NOSIGNAL, nil)
	t.answering.Go(func() {
		if l, ok := receiveListener(t.socket); ok {
			t.answer(l)
		}
	})
	return nil
}

func (t *Tracer) loop() {
	defer close(t.done)
	defer unix.Close(t.socket)
	defer t.answering.Wait()
	for {
		pid, status, err := wait()
		if err != nil {
			return // no tracee is left
		}
		t.mu.Lock()
		t.handleWithLoans(pid, status)
		for len(t.waiting) > 0 {
			next := t.waiting[0]
			t.waiting = t.waiting[1:]
			t.handleWithLoans(next.pid, next.status)
		}
		t.mu.Unlock()
	}
}

// wait sleeps. Polling first takes the core from those that hash, and was up to
// twice as slow on two cores.
func wait() (pid int, status unix.WaitStatus, err error) {
	for {
		pid, err = unix.Wait4(-1, &status, unix.WALL|unix.WNOTHREAD, nil)
		if !errors.Is(err, unix.EINTR) {
			return pid, status, err
		}
	}
}

const syscallStop = unix.SIGTRAP | 0x80

func (t *Tracer) handle(pid int, status unix.WaitStatus) {
	signal, event := status.StopSignal(), int(status>>16)
	switch {
	case t.Pin != nil && t.pinTakes(pid, status):
	case !status.Stopped():
		delete(t.returns, pid)
		delete(t.waits, pid)
		t.Observer.Exited(pid)
		if pid == t.pid && !isClosed(t.exited) {
			t.status, t.err = status, helperError(t.socket)
			close(t.exited)
		}
	case event == unix.PTRACE_EVENT_SECCOMP:
		t.enterCall(pid)
	case event == unix.PTRACE_EVENT_STOP && signal != unix.SIGTRAP:
		resume(unix.PTRACE_LISTEN, pid, 0) // stays stopped, as it would untraced, until SIGCONT
		if pid == t.pid && len(t.stopped) == 0 {
			t.stopped <- struct{}{}
		}
	case event != 0:
		resume(unix.PTRACE_CONT, pid, 0)
	case signal == syscallStop:
		t.leaveCall(pid)
		resume(unix.PTRACE_CONT, pid, 0)
	default:
		t.mendInterruption(pid, signal)
		resume(unix.PTRACE_CONT, pid, signal)
		t.lastSignal[signal].Store(time.Now().UnixNano())
	}
}

func isClosed(c chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// finishCall runs one call to its end, and reports whether it succeeded. Other
// threads stay at their stops, so that none is reported in a half-known state.
func (t *Tracer) finishCall(pid int) bool {
	resume(unix.PTRACE_SYSCALL, pid, 0)
	for {
		// Any thread, not just pid: a killed leader is reported only once its threads are reaped.
		got, status, err := wait()
		switch {
		case err != nil:
			return false
		case got != pid && status.Stopped():
			t.waiting = append(t.waiting, stop{got, status})
		case got != pid:
			t.handleWithLoans(got, status)
		case status.Stopped() && status.StopSignal() == syscallStop:
			succeeded := t.info.read(pid) == 0 && t.info.result() >= 0
			resume(unix.PTRACE_CONT, pid, 0)
			return succeeded
		default:
			t.waiting = append(t.waiting, stop{got, status})
			return status>>16 == unix.PTRACE_EVENT_EXEC
		}
	}
}
