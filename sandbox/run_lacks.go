package sandbox

import (
	"errors"
	"slices"
	"sync"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/repo"
)

const (
	maxMissed    = 100_000
	maxTold      = 3        // files that are named while the program runs
	maxComplaint = 16 << 10 // bytes at the end of standard error
)

// lacks collects what a run wanted and the package did not have.
type lacks struct {
	mu        sync.Mutex
	sought    []string // names that the recording never saw
	hollow    []string // files that it saw and never read
	gaps      []string // trimmed files that were read where they are not kept
	complaint []byte
}

func (l *lacks) missed(path string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.sought) < maxMissed {
		l.sought = append(l.sought, path)
	}
}

// Write is given the program's standard error.
func (l *lacks) Write(data []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.complaint = append(l.complaint, data...)
	l.complaint = l.complaint[max(len(l.complaint)-maxComplaint, 0):]
	return len(data), nil
}

// metHollow reports whether the run tried to read a metadata-only file.
func (l *lacks) metHollow() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.hollow) > 0
}

func (r *rerun) problem(err error) {
	if r.Problem != nil {
		r.Problem(err)
	} else {
		r.Notify(err.Error())
	}
}

func (l *lacks) gapsMet() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.gaps)
}

// report tells the user at once why a file gave EIO.
func (r *rerun) report(err error) {
	file, ok := errors.AsType[*fusefs.FileError](err)
	if ok && errors.Is(err, repo.ErrTrimmed) {
		r.lacks.mu.Lock()
		r.lacks.gaps = append(r.lacks.gaps, file.Path)
		r.lacks.mu.Unlock()
	}
	if !ok || !errors.Is(err, repo.ErrMetadataOnly) {
		r.problem(err)
		return
	}
	r.lacks.mu.Lock()
	r.lacks.hollow = append(r.lacks.hollow, file.Path)
	count := len(r.lacks.hollow)
	r.lacks.mu.Unlock()
	if count <= maxTold {
		r.Notify(file.Path + " is metadata only: the recorded run saw it but never read it")
	}
}
