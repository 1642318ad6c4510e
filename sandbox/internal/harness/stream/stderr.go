package stream

import (
	"strconv"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// stderr handles a standard error that is no terminal.
func (r *Recorder) stderr(s *recorded) error {
	s.Kind = repo.StreamPipe
	ours, theirs, err := pipe()
	if err == nil {
		r.relayOutput(s, ours, theirs)
	}
	return err
}

// overhear keeps what the tracer sees written to a standard error that is a
// terminal. Shells and pagers control the terminal through that descriptor, so
// the program gets the real one. What it writes there under another number, as
// with a shell's >&2, is not seen.
func (r *Recorder) overhear(s *recorded) {
	heard := &spool{writer: r.writer}
	s.stop = heard.contents
	r.WroteStderr = func(pid int, data []byte) {
		if hostfs.SameFile("/proc/"+strconv.Itoa(pid)+"/fd/2", hostfs.FDPath(2)) {
			heard.add(data)
		}
	}
}
