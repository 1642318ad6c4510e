// Package stream stands between a program and the descriptors that it inherits:
// it keeps what passes through them while recording, and plays it back in a re-run.
package stream

import (
	"context"
	"errors"
	"io"
	"os"

	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/secret"
	"example.org/reprise/sandbox/internal/harness/inherit"
)

// Recorder keeps the streams of one run.
type Recorder struct {
	// Files are the descriptors to give to the program, by number.
	Files []uintptr
	// Named are the files with a path that the program inherits open.
	Named []repo.Stream
	// BeforeStderr, WroteStderr, Typed and RealTerminal are the hooks that the tracer has to call, or nil.
	BeforeStderr func()
	WroteStderr  func(pid int, data []byte)
	Typed        func(pid int, data []byte)
	RealTerminal func(pid int) (fd int)

	writer  *repo.Writer
	streams []*recorded
	theirs  []*os.File      // the program's ends, to close once it has them
	relays  [3]*outputRelay // by descriptor
	blind   bool            // something was typed with echo off
}

// closed marks a gap in Files, as syscall.ProcAttr has it.
const closed = ^uintptr(0)

type recorded struct {
	repo.Stream
	// stop ends the relay, if there is one, and returns what passed through.
	stop func() (*io.SectionReader, error)
}

// NewRecorder takes over the descriptors that this process inherited. Their
// bytes wait in the archive's scratch space until the run's secrets are known.
func NewRecorder(w *repo.Writer) (*Recorder, error) {
	r := &Recorder{writer: w}
	for _, fd := range hostfs.Inherited() {
		for len(r.Files) <= fd {
			r.Files = append(r.Files, closed)
		}
		if inherit.WasClosed(fd) {
			continue
		}
		r.Files[fd] = uintptr(fd)
		s := &recorded{Stream: repo.Stream{FD: fd, Kind: repo.StreamNull}}
		if err := r.classify(s); err != nil {
			return nil, err
		}
		r.streams = append(r.streams, s)
	}
	r.startRelays()
	return r, nil
}

func (r *Recorder) classify(s *recorded) error {
	var st unix.Stat_t
	flags, err := unix.FcntlInt(uintptr(s.FD), unix.F_GETFL, 0)
	if err = errors.Join(err, unix.Fstat(s.FD, &st)); err != nil {
		return err
	}
	mode := flags & unix.O_ACCMODE
	kind := st.Mode & unix.S_IFMT
	s.Write = s.FD == 1 || s.FD == 2 || s.FD != 0 && mode != unix.O_RDONLY
	switch {
	case term.IsTerminal(s.FD):
		return r.terminal(s)
	case s.FD == 1:
		return r.stdout(s, kind)
	case s.FD == 2:
		return r.stderr(s)
	case kind == unix.S_IFREG || kind == unix.S_IFDIR:
		r.file(s, flags, st.Size)
	case kind == unix.S_IFIFO && mode == unix.O_RDONLY, kind == unix.S_IFSOCK && s.FD == 0:
		s.Kind = repo.StreamPipe
		return r.input(s, kind == unix.S_IFIFO)
	case kind == unix.S_IFCHR:
		if path, _ := hostfs.LinkedPath(hostfs.FDPath(s.FD)); path == "/dev/zero" || path == "/dev/urandom" {
			s.Kind, s.Path = repo.StreamFile, repo.String(path)
		}
	}
	return nil
}

// file handles a regular file, which the program gets as it is.
func (r *Recorder) file(s *recorded, flags int, size int64) {
	s.Kind, s.Append = repo.StreamFile, flags&unix.O_APPEND != 0
	s.Read = flags&unix.O_ACCMODE == unix.O_RDWR
	s.Offset, _ = unix.Seek(s.FD, 0, io.SeekCurrent) // a directory may refuse
	path, err := hostfs.LinkedPath(hostfs.FDPath(s.FD))
	if err != nil {
		// A here-document is a deleted file.
		s.stop = func() (*io.SectionReader, error) { return io.NewSectionReader(hostfs.File(s.FD), 0, size), nil }
		if flags&unix.O_ACCMODE == unix.O_WRONLY {
			s.Kind, s.stop = repo.StreamNull, nil
		}
		return
	}
	s.Path = repo.String(path)
	r.Named = append(r.Named, s.Stream)
}

// Started closes this process's copies of the program's ends.
func (r *Recorder) Started() {
	for _, f := range r.theirs {
		f.Close()
	}
}

func (r *Recorder) give(fd int, f *os.File) {
	r.Files[fd], r.theirs = f.Fd(), append(r.theirs, f)
}

// Drain waits until all that the program wrote has been passed on. None of its
// processes may be left.
func (r *Recorder) Drain() {
	for _, o := range r.relays {
		if o != nil {
			o.stop.finish(o.done)
		}
	}
}

// Finish stores what passed through the streams, unless it holds one of the secrets.
func (r *Recorder) Finish(ctx context.Context, secrets []string) (streams []repo.Stream, caveats []repo.Caveat, err error) {
	streams = []repo.Stream{} // nil would stand for the reader's own
	for _, s := range r.streams {
		// A line editor echoes the keys there.
		if s.stop != nil && (s.FD != 2 || !r.blind) {
			if err := r.store(ctx, s, secrets); err != nil {
				return nil, nil, err
			}
		}
		if s.Withheld {
			caveats = append(caveats, repo.Caveat{Kind: "stream", Detail: s.Name() + " held a secret, and was left out"})
		}
		if s.FD == 0 && r.blind {
			s.Withheld, s.Content = true, repo.Content{}
			caveats = append(caveats, repo.Caveat{Kind: "stream",
				Detail: "keys were typed with echo off, as for a password or a line editor, and are not kept; a re-run reads its own standard input"})
		}
		streams = append(streams, s.Stream)
	}
	return streams, caveats, nil
}

func (r *Recorder) store(ctx context.Context, s *recorded, secrets []string) error {
	data, err := s.stop()
	if err != nil {
		return err
	}
	if s.Withheld, err = secret.In(io.NewSectionReader(data, 0, data.Size()), secrets); s.Withheld || err != nil {
		return err
	}
	s.Content, err = r.writer.Put(ctx, data)
	return err
}
