package stream

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/program"
)

// output gives the program the kind of output that it was recorded with.
func (p *Player) output(s *repo.Stream, to io.Writer) error {
	var ours, theirs *os.File
	var err error
	switch s.Kind {
	case repo.StreamFile:
		return p.outputFile(s, to)
	case repo.StreamTerminal:
		ours, theirs, err = newTerminal(s.Rows, s.Columns, true)
	default:
		ours, theirs, err = pipe()
	}
	if err == nil {
		p.pass(s.FD, theirs)
		p.relay(to, ours)
	}
	return err
}

func (p *Player) relay(to io.Writer, from *os.File) {
	p.relays.Go(func() {
		// When the user's end has gone, closing gives the program its SIGPIPE.
		defer from.Close()
		p.copyOut(to, from)
	})
}

func (p *Player) copyOut(to io.Writer, from io.Reader) {
	// Plain reads and writes: a splice would hold the pipe's lock while it waits.
	_, err := io.Copy(struct{ io.Writer }{to}, struct{ io.Reader }{from})
	if err != nil && !errors.Is(err, syscall.EIO) && !errors.Is(err, syscall.EPIPE) { // EIO is how a terminal ends
		p.fail(fmt.Errorf("pass on the program's output: %w", err))
	}
}

// outputFile is for a program that may seek, so its output is passed on only at the end.
func (p *Player) outputFile(s *repo.Stream, to io.Writer) error {
	ours, err := hostfs.Unnamed(p.scratch)
	if err != nil {
		return err
	}
	p.atEnd = append(p.atEnd, func() {
		defer ours.Close()
		p.copyOut(to, io.NewSectionReader(ours, 0, 1<<62))
	})
	theirs, err := unix.FcntlInt(ours.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err == nil {
		p.pass(s.FD, os.NewFile(uintptr(theirs), "output"))
	}
	if err == nil && s.Append {
		_, err = unix.FcntlInt(uintptr(theirs), unix.F_SETFL, unix.O_APPEND)
	}
	return err
}

// interact gives the program a terminal of its own, and joins it to the user's.
func (p *Player) interact() error {
	ours, theirs, err := newTerminal(0, 0, false)
	if err != nil {
		return err
	}
	p.terminal = ours
	p.Resize()
	p.pass(0, theirs).Terminal = true
	p.Files = append(p.Files, program.File{FD: 1}, program.File{FD: 2})
	user := int(p.ends.In.Fd())
	before, err := term.MakeRaw(user)
	if err != nil {
		return err
	}
	p.atEnd = append(p.atEnd, func() { _ = term.Restore(user, before) }) // it may have hung up
	p.relay(p.ends.Out, ours)
	go func() { _, _ = io.Copy(struct{ io.Writer }{ours}, struct{ io.Reader }{p.ends.In}) }() // it ends with either terminal
	return nil
}

// Resize gives an interactive program's terminal the size of the user's.
func (p *Player) Resize() {
	if p.terminal != nil {
		copySize(int(p.ends.In.Fd()), int(p.terminal.Fd()))
	}
}
