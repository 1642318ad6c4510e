package stream

import (
	"errors"
	"io"
	"os"
	"sync"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// stdout handles a standard output that is no terminal.
func (r *Recorder) stdout(s *recorded, kind uint32) error {
	s.Kind = repo.StreamPipe
	if kind == unix.S_IFREG && !sharesStderr() {
		// The program may seek in it, so it gets the file itself.
		if f, err := os.Open(hostfs.FDPath(1)); err == nil {
			s.Kind, s.Append, s.stop = repo.StreamFile, appends(1), readBack(f)
			return nil
		}
	}
	ours, theirs, err := pipe()
	if err != nil {
		return err
	}
	r.relayOutput(s, ours, theirs)
	return nil
}

// readBack returns a function that gives what has been written to standard output since.
func readBack(f *os.File) func() (*io.SectionReader, error) {
	start, err := unix.Seek(1, 0, io.SeekCurrent)
	if appends(1) {
		start, err = f.Seek(0, io.SeekEnd)
	}
	return func() (*io.SectionReader, error) {
		end, endErr := f.Seek(0, io.SeekEnd)
		if end < start {
			start = 0 // the program has opened /dev/stdout anew, and so emptied the file
		}
		return io.NewSectionReader(f, start, max(end-start, 0)), errors.Join(err, endErr)
	}
}

func sharesStderr() bool {
	return hostfs.SameFile(hostfs.FDPath(1), hostfs.FDPath(2)) && !hostfs.SameFile(hostfs.FDPath(1), os.DevNull)
}

// pipe returns ends that block, as a program expects of its own.
func pipe() (read, write *os.File, err error) {
	var fds [2]int
	if err := unix.Pipe2(fds[:], unix.O_CLOEXEC); err != nil {
		return nil, nil, err
	}
	return os.NewFile(uintptr(fds[0]), "pipe"), os.NewFile(uintptr(fds[1]), "pipe"), nil
}

// outputRelay copies what the program writes to the real standard output or error.
type outputRelay struct {
	from *os.File
	to   int
	stop *waker
	done chan struct{}
	// ahead is the relay of standard error, if that leads to the same place as
	// this one. The tracer has this one flushed before each write to standard
	// error, so whatever waits there is older than what waits here.
	ahead *outputRelay

	mu    sync.Mutex // held from reading some bytes until they are written; taken before that of ahead
	fd    int        // of from; -1 once it is closed
	buf   []byte
	spool spool
}

func (r *Recorder) relayOutput(s *recorded, ours, theirs *os.File) {
	o := &outputRelay{from: ours, to: s.FD, fd: int(ours.Fd()), stop: newWaker(), done: make(chan struct{}),
		buf: make([]byte, 64<<10), spool: spool{writer: r.writer}}
	_ = unix.SetNonblock(o.fd, true) // cannot fail on an open descriptor
	r.give(s.FD, theirs)
	r.relays[s.FD], s.stop = o, o.spool.contents
}

func (r *Recorder) startRelays() {
	if out := r.relays[1]; out != nil && sharesStderr() {
		out.ahead = r.relays[2]
		r.BeforeStderr = func() { out.flush() } // or it would overtake what is still on its way
	}
	for _, o := range r.relays {
		if o != nil {
			go o.run(o.fd)
		}
	}
}

func (o *outputRelay) run(fd int) {
	defer close(o.done)
	for running := true; running; {
		running = o.stop.await(fd, unix.POLLIN)
		running = o.flush() && running
	}
}

// flush passes on all that is there, and reports whether more can come.
func (o *outputRelay) flush() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	// Bounded, or a program that never pauses would keep the tracer here.
	for range 32 {
		if o.fd < 0 {
			return false
		}
		n, err := unix.Read(o.fd, o.buf)
		if errors.Is(err, unix.EAGAIN) {
			return true
		}
		if errors.Is(err, unix.EINTR) {
			continue
		}
		if n > 0 {
			o.spool.add(o.buf[:n])
		}
		if o.ahead != nil {
			o.ahead.flush()
		}
		// When the reader has gone, closing gives the program its SIGPIPE.
		if n <= 0 || writeAll(o.to, o.buf[:n]) != nil {
			o.from.Close()
			o.fd = -1
		}
	}
	return true
}

// writeAll writes to a descriptor that another process may have made non-blocking.
func writeAll(fd int, data []byte) error {
	for len(data) > 0 {
		n, err := unix.Write(fd, data)
		switch {
		case errors.Is(err, unix.EAGAIN):
			_, _ = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLOUT}}, -1) // the write will tell
		case errors.Is(err, unix.EINTR):
		case err != nil:
			return err
		default:
			data = data[n:]
		}
	}
	return nil
}

// waker ends a wait on a descriptor that must not be made non-blocking.
type waker struct{ fd int }

func newWaker() *waker {
	fd, _ := unix.Eventfd(0, unix.EFD_CLOEXEC) // without one, a wait lasts until its descriptor ends
	return &waker{fd}
}

// finish wakes the waiter, and returns once it has closed done.
func (w *waker) finish(done <-chan struct{}) {
	_, _ = unix.Write(w.fd, []byte{1, 0, 0, 0, 0, 0, 0, 1}) // any count but 0, in either byte order
	<-done
	unix.Close(w.fd)
}

// await waits for events on fd, and reports false if it was woken first.
func (w *waker) await(fd int, events int16) bool {
	fds := []unix.PollFd{{Fd: int32(fd), Events: events}, {Fd: int32(w.fd), Events: unix.POLLIN}}
	err := hostfs.Retry(func() error {
		_, err := unix.Poll(fds, -1)
		return err
	})
	return err == nil && fds[1].Revents == 0
}
