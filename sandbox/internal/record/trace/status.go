package trace

import (
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/proc"
)

// Exited is closed when the program's first process has ended.
func (t *Tracer) Exited() <-chan struct{} { return t.exited }

// Done is closed when every process has ended and the Observer has had its last call.
func (t *Tracer) Done() <-chan struct{} { return t.done }

// Stopped delivers when the first process is stopped by a signal.
func (t *Tracer) Stopped() <-chan struct{} { return t.stopped }

// Status returns, after Exited, how the first process ended. The error is an
// [ExecError] if the program itself could not be started.
func (t *Tracer) Status() (unix.WaitStatus, error) { return t.status, t.err }

// Signal sends a signal to the first process, unless that has ended.
func (t *Tracer) Signal(signal unix.Signal) {
	if !isClosed(t.exited) {
		_ = unix.Kill(t.pid, signal) // it may be ending this instant
	}
}

// Signalled reports whether signal has reached any of the processes since the given time.
func (t *Tracer) Signalled(signal unix.Signal, since time.Time) bool {
	return t.lastSignal[signal].Load() >= since.UnixNano()
}

// Traces reports whether pid is one of the program's processes.
func (t *Tracer) Traces(pid int) bool { return proc.Status(pid, "TracerPid") == strconv.Itoa(t.thread) }
