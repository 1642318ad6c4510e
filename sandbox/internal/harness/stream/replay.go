package stream

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/program"
)

// maxDescriptor is above what shells and batch systems hand down.
const maxDescriptor = 4095

// Ends are the user's side of a re-run. The program never gets them: with the
// user's own terminal or file it could do more than read and write.
type Ends struct {
	In       *os.File // nil for none
	Out, Err io.Writer
}

// Player gives the program of a re-run its streams.
type Player struct {
	Files  []program.File
	Passed []*os.File // for the engine; Finish closes them

	archive *repo.Archive
	ends    Ends
	scratch string

	relays   sync.WaitGroup // those that end with the program
	atEnd    []func()
	terminal *os.File // our side of an interactive program's

	mu  sync.Mutex
	err error
}

// NewPlayer prepares the recorded streams. With none, it prepares those of a
// command that the user typed.
func NewPlayer(ctx context.Context, a *repo.Archive, streams []repo.Stream, ends Ends, scratch string) (*Player, error) {
	p := &Player{archive: a, ends: ends, scratch: scratch}
	if streams == nil {
		if out, ok := ends.Out.(*os.File); ok && ends.In != nil && term.IsTerminal(int(ends.In.Fd())) && term.IsTerminal(int(out.Fd())) {
			return p, p.interact()
		}
		streams = []repo.Stream{{Kind: repo.StreamPipe, Withheld: true}, {FD: 1, Kind: repo.StreamPipe}, {FD: 2, Kind: repo.StreamPipe}}
	}
	for i := range streams {
		if err := p.prepare(ctx, &streams[i]); err != nil {
			return nil, errors.Join(fmt.Errorf("%s: %w", streams[i].Name(), err), p.Finish())
		}
	}
	return p, nil
}

func (p *Player) pass(fd int, f *os.File) *program.File {
	p.Passed = append(p.Passed, f)
	p.Files = append(p.Files, program.File{FD: fd, Passed: len(p.Passed)})
	return &p.Files[len(p.Files)-1]
}

func (p *Player) prepare(ctx context.Context, s *repo.Stream) error {
	switch {
	case s.FD < 0 || s.FD > maxDescriptor:
		return fmt.Errorf("past the limit of %d", maxDescriptor)
	case s.Path != "" && (s.FD == 1 || s.FD == 2):
		p.namedOutput(s)
	case s.FD == 1:
		return p.output(s, p.ends.Out)
	case s.FD == 2:
		return p.output(s, p.ends.Err)
	case s.Path != "":
		p.Files = append(p.Files, program.File{FD: s.FD, Path: string(s.Path), Flags: openFlags(s), Offset: s.Offset})
	case s.FD == 0 && s.Withheld && p.ends.In != nil:
		return p.userInput()
	case s.Kind == repo.StreamFile && s.Content.Known():
		return p.deletedFile(ctx, s)
	case s.Kind == repo.StreamPipe && s.Content.Known():
		return p.feed(s.FD, func(w io.Writer) { p.copyRecorded(ctx, w, s) })
	case s.Kind == repo.StreamTerminal && s.FD == 0:
		return p.typeAgain(ctx, s)
	default:
		p.Files = append(p.Files, program.File{FD: s.FD, Path: os.DevNull, Flags: unix.O_RDWR})
	}
	return nil
}

func openFlags(s *repo.Stream) int {
	flags := unix.O_RDONLY
	if s.Read {
		flags = unix.O_RDWR
	} else if s.Write {
		flags = unix.O_WRONLY
	}
	if s.Append {
		flags |= unix.O_APPEND
	}
	return flags
}

// copyRecorded notes a failure of the archive. The program is free to stop reading.
func (p *Player) copyRecorded(ctx context.Context, w io.Writer, s *repo.Stream) {
	err := p.archive.Copy(ctx, w, &s.Content)
	if pathErr, ok := errors.AsType[*os.PathError](err); err != nil && (!ok || pathErr.Op != "write") {
		p.fail(fmt.Errorf("%s: %w", s.Name(), err))
	}
}

func (p *Player) fail(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.err = cmp.Or(p.err, err)
}

func (p *Player) feed(fd int, write func(io.Writer)) error {
	theirs, ours, err := pipe()
	if err != nil {
		return err
	}
	p.pass(fd, theirs)
	go func() {
		defer ours.Close()
		write(ours)
	}()
	return nil
}

func (p *Player) deletedFile(ctx context.Context, s *repo.Stream) error {
	f, err := hostfs.Unnamed(p.scratch)
	if err != nil {
		return err
	}
	p.pass(s.FD, f)
	if err := p.archive.Copy(ctx, f, &s.Content); err != nil {
		return err
	}
	_, err = f.Seek(s.Offset, io.SeekStart)
	return err
}

// typeAgain types the recorded lines at a terminal, and then Ctrl-D for good.
func (p *Player) typeAgain(ctx context.Context, s *repo.Stream) error {
	ours, theirs, err := newTerminal(s.Rows, s.Columns, true)
	if err != nil {
		return err
	}
	p.pass(s.FD, theirs).Terminal = true
	p.atEnd = append(p.atEnd, func() { ours.Close() })
	p.relay(p.ends.Err, ours) // what it writes to /dev/tty
	go func() {
		if s.Content.Known() {
			p.copyRecorded(ctx, ours, s)
		}
		_, _ = ours.Write(bytes.Repeat([]byte{'D' & 0x1f}, 64)) // it may have ended
	}()
	return nil
}

// Finish waits until all that the program wrote has been passed on.
func (p *Player) Finish() error {
	for _, f := range p.Passed {
		f.Close()
	}
	p.relays.Wait()
	for _, step := range p.atEnd {
		step()
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.err
}
