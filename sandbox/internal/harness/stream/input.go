package stream

import (
	"io"
	"os"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

// Up to here a relay takes from its source only what the program has read, so
// that `reprise record` within a shell's `while read` loop does not eat the
// loop's input. That costs a round trip for each page; a program that has read
// this much is taken to want it all.
const exactBytes = 1 << 20

// inputRelay feeds the program from a pipe or socket, through a pipe of its own.
type inputRelay struct {
	source int
	isPipe bool
	feed   int // the writing end
	inner  int // a copy of the program's end, to see what it has left unread
	stop   *waker
	keep   func([]byte) // may be nil
	taken  int64
	buf    []byte
}

// relayInput returns the program's end of a relay from source, and a function that ends the relay.
func relayInput(source int, isPipe bool, keep func([]byte)) (theirs *os.File, stop func(), err error) {
	theirs, ours, err := pipe()
	if err != nil {
		return nil, nil, err
	}
	in := &inputRelay{source: source, isPipe: isPipe, feed: int(ours.Fd()), stop: newWaker(), keep: keep, buf: make([]byte, 64<<10)}
	in.inner, err = unix.FcntlInt(theirs.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, nil, err
	}
	_ = unix.SetNonblock(in.feed, true) // cannot fail on an open descriptor
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer unix.Close(in.inner)
		defer ours.Close()
		if in.relayExactly() {
			in.relayFreely()
		}
	}()
	return theirs, func() { in.stop.finish(done) }, nil
}

func (r *Recorder) input(s *recorded, isPipe bool) error {
	read := &spool{writer: r.writer}
	theirs, stop, err := relayInput(s.FD, isPipe, read.add)
	if err != nil {
		return err
	}
	r.give(s.FD, theirs)
	s.stop = func() (*io.SectionReader, error) {
		stop()
		return read.contents()
	}
	return nil
}

// userInput gives a re-run the user's own standard input.
func (p *Player) userInput() error {
	if info, err := p.ends.In.Stat(); err != nil || info.Mode()&os.ModeNamedPipe == 0 {
		return p.feed(0, func(w io.Writer) { _, _ = io.Copy(w, p.ends.In) }) // it ends as the user's does
	}
	theirs, stop, err := relayInput(int(p.ends.In.Fd()), true, nil)
	if err == nil {
		p.pass(0, theirs)
		p.atEnd = append(p.atEnd, stop)
	}
	return err
}

// relayExactly reports whether there may be more to relay.
func (in *inputRelay) relayExactly() bool {
	// With room for one buffer, the pipe is writable only when it is empty.
	if _, err := unix.FcntlInt(uintptr(in.feed), unix.F_SETPIPE_SZ, os.Getpagesize()); err != nil {
		return true
	}
	for in.taken < exactBytes {
		if !in.stop.await(in.source, unix.POLLIN) {
			return false
		}
		offered, err := in.offer()
		if err == unix.EAGAIN || err == unix.EINTR { //nolint:errorlint // bare errnos
			continue
		}
		if offered <= 0 {
			return false
		}
		running := in.stop.await(in.feed, unix.POLLOUT)
		unread, _ := unix.IoctlGetInt(in.inner, unix.TIOCINQ) // cannot fail on a pipe
		if taken := offered - unread; taken > 0 {
			in.take(taken)
		}
		if !running {
			return false
		}
	}
	_, _ = unix.FcntlInt(uintptr(in.feed), unix.F_SETPIPE_SZ, len(in.buf)) // it is only slower if this fails
	return true
}

// offer shows the program the next bytes of the source without taking them from there.
func (in *inputRelay) offer() (int, error) {
	if in.isPipe {
		n, err := unix.Tee(in.source, in.feed, len(in.buf), unix.SPLICE_F_NONBLOCK)
		return int(n), err
	}
	n, _, err := unix.Recvfrom(in.source, in.buf[:4096], unix.MSG_PEEK|unix.MSG_DONTWAIT)
	if n <= 0 {
		return 0, err
	}
	return unix.Write(in.feed, in.buf[:n])
}

// take reads up to n bytes from the source, and keeps them.
func (in *inputRelay) take(n int) []byte {
	var count int
	_ = hostfs.Retry(func() (err error) { // a failure is the end of the stream
		count, err = unix.Read(in.source, in.buf[:n])
		return err
	})
	data := in.buf[:max(count, 0)]
	in.taken += int64(len(data))
	if in.keep != nil {
		in.keep(data)
	}
	return data
}

func (in *inputRelay) relayFreely() {
	for in.stop.await(in.source, unix.POLLIN) {
		data := in.take(len(in.buf))
		if len(data) == 0 {
			return
		}
		for len(data) > 0 {
			if !in.stop.await(in.feed, unix.POLLOUT) {
				return
			}
			n, _ := unix.Write(in.feed, data) // with inner open, it can only be full
			data = data[max(n, 0):]
		}
	}
}
