package stream

import (
	"errors"
	"os"
	"strconv"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// terminal handles a descriptor that is one. Only standard output is replaced,
// so that job control and line editing stay the real terminal's.
func (r *Recorder) terminal(s *recorded) error {
	s.Kind = repo.StreamTerminal
	if size, err := unix.IoctlGetWinsize(s.FD, unix.TIOCGWINSZ); err == nil {
		s.Rows, s.Columns = size.Row, size.Col
	}
	switch s.FD {
	case 0:
		typed := &spool{writer: r.writer}
		s.stop = typed.contents
		r.Typed = func(pid int, data []byte) {
			if !hostfs.SameFile("/proc/"+strconv.Itoa(pid)+"/fd/0", hostfs.FDPath(0)) {
				return
			}
			if settings, err := unix.IoctlGetTermios(0, unix.TCGETS); err != nil || settings.Lflag&unix.ECHO == 0 {
				r.blind = true
				return
			}
			typed.add(data)
		}
	case 1:
		ours, theirs, err := newTerminal(s.Rows, s.Columns, true)
		if err != nil {
			return err
		}
		r.relayOutput(s, ours, theirs)
		r.RealTerminal = r.realTerminal(theirs.Name())
	case 2:
		r.overhear(s)
	}
	return nil
}

// realTerminal returns the hook for a program that sets modes through its standard
// output, as curses does. They belong on the terminal that the keys come from.
func (r *Recorder) realTerminal(standIn string) func(pid int) int {
	return func(pid int) int {
		fds := "/proc/" + strconv.Itoa(pid) + "/fd/"
		for _, fd := range []int{0, 2} {
			if hostfs.SameFile(fds+"1", standIn) && hostfs.SameFile(fds+strconv.Itoa(fd), hostfs.FDPath(1)) {
				r.relays[1].flush() // under the modes that it was written for
				return fd
			}
		}
		return 1
	}
}

// newTerminal opens a pseudo-terminal. A plain one passes output on unchanged,
// and does not echo.
func newTerminal(rows, columns uint16, plain bool) (ours, theirs *os.File, err error) {
	ours, theirs, err = pty.Open()
	if err != nil {
		return nil, nil, err
	}
	fd := int(theirs.Fd())
	settings, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	if err == nil && plain {
		settings.Oflag &^= unix.OPOST
		settings.Lflag &^= unix.ECHO
		err = unix.IoctlSetTermios(fd, unix.TCSETS, settings)
	}
	return ours, theirs, errors.Join(err, unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Row: rows, Col: columns}))
}

// Resize gives the program's standard output the size of the real terminal.
func (r *Recorder) Resize() {
	if o := r.relays[1]; o != nil {
		o.mu.Lock()
		defer o.mu.Unlock()
		copySize(1, o.fd)
	}
}

func copySize(from, to int) {
	if size, err := unix.IoctlGetWinsize(from, unix.TIOCGWINSZ); err == nil {
		_ = unix.IoctlSetWinsize(to, unix.TIOCSWINSZ, size) // it may have been closed
	}
}
