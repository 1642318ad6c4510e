// Package lineage follows which command of a run reads and writes each file and
// pipe. It is told of accesses by path, and knows nothing of how they are seen.
package lineage

import (
	"os"
	"strconv"
	"strings"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/proc"
)

// Past this many, a program counts as part of the one that started it.
const maxSteps = 200_000

// Tracker follows one run. Its methods are for one goroutine at a time.
type Tracker struct {
	steps     []*step
	running   map[int]*step    // by thread
	files     map[string]*file // as they are now, by path or by a pipe's name
	outer     [2]string        // the run's own standard input and output
	truncated bool
}

type step struct {
	argv          []string
	parent        *step
	after         int // reads of the parent
	reads, writes []*file
	uses          map[use]way
}

type file struct {
	path             string // none for a pipe
	written, wasRead bool
}

type use struct {
	file  *file
	write bool
}

// way is how a step came by a file.
type way uint8

const (
	opened    way = iota + 1
	inherited     // as its standard input or output
	handedOn      // it opened the file only for a step that it started, as a shell does
)

// New returns a tracker for a run that has yet to start.
func New() *Tracker { return &Tracker{running: map[int]*step{}, files: map[string]*file{}} }

// stepOf returns what a thread, or its nearest ancestor, last executed.
func (t *Tracker) stepOf(thread int) *step {
	if len(t.steps) == 0 {
		return nil
	}
	s := t.running[thread]
	if s == nil {
		s = t.steps[0] // for an orphan
		if creator := proc.Creator(thread); creator > 1 && creator != os.Getpid() {
			s = t.stepOf(creator)
		}
		t.running[thread] = s
	}
	return s
}

// Shared returns the tracker's own copy of a path, if it has one. A large run should not hold each path twice.
func (t *Tracker) Shared(path string) string {
	if f := t.files[path]; f != nil {
		return f.path
	}
	return path
}

// Exited forgets a thread, whose number may be used again.
func (t *Tracker) Exited(thread int) { delete(t.running, thread) }

// Exec starts a step. Its standard input and output tell where a shell has plugged it in.
func (t *Tracker) Exec(thread int, argv []string) {
	if len(t.steps) == maxSteps {
		t.truncated = true
		return
	}
	s := &step{argv: argv, parent: t.stepOf(thread), uses: map[use]way{}}
	if s.parent != nil {
		s.after = len(s.parent.reads)
	}
	t.steps, t.running[thread] = append(t.steps, s), s
	for fd := range t.outer {
		target, _ := os.Readlink("/proc/" + strconv.Itoa(thread) + "/fd/" + strconv.Itoa(fd)) // it may be closed
		if s.parent == nil {
			t.outer[fd] = target
		}
		isPipe := strings.HasPrefix(target, "pipe:") || strings.HasPrefix(target, "socket:")
		switch {
		case isPipe && target != t.outer[fd]:
			t.plugPipe(s, target, fd == 1)
		case !isPipe && t.files[target] != nil && (fd == 0 || target != t.outer[fd]):
			s.inherit(use{t.files[target], fd == 1})
		}
	}
}

// plugPipe takes the parent for the other end of a new pipe, as in $(...), until another step turns up there.
func (t *Tracker) plugPipe(s *step, name string, write bool) {
	pipe := t.files[name]
	if pipe == nil {
		pipe = &file{}
		t.files[name] = pipe
		if s.parent != nil {
			s.parent.add(use{pipe, !write}, opened)
		}
	}
	s.inherit(use{pipe, write})
}

func (s *step) inherit(u use) {
	s.add(u, inherited)
	for above := s.parent; above != nil; above = above.parent {
		if above.uses[u] == opened {
			above.uses[u] = handedOn
		}
	}
}

func (s *step) add(u use, how way) {
	switch {
	case s == nil: // what the recording itself opens
		return
	case s.uses[u] == inherited:
		return
	case s.uses[u] != 0:
	case u.write:
		s.writes, u.file.written = append(s.writes, u.file), true
	default:
		s.reads, u.file.wasRead = append(s.reads, u.file), true
	}
	s.uses[u] = how
}

// Read notes that a thread opens a file for its content.
func (t *Tracker) Read(thread int, path string) {
	if t.files[path] == nil {
		t.files[path] = &file{path: path}
	}
	t.stepOf(thread).add(use{t.files[path], false}, opened)
}

// Write notes that a thread gives a file another content. With keeping, the old one lives on in it.
func (t *Tracker) Write(thread int, path string, keeping bool) {
	s, f := t.stepOf(thread), t.files[path]
	switch {
	case keeping && (f == nil || !f.written):
		t.Read(thread, path)
		fallthrough
	case !keeping:
		f = &file{path: path}
		t.files[path] = f
	}
	s.add(use{f, true}, opened)
}

// Rename follows what the run has made to its new place, and takes the moving of an input for a copy.
func (t *Tracker) Rename(thread int, from, to string, isDir bool) {
	move := func(f *file) {
		delete(t.files, f.path)
		f.path = to + f.path[len(from):]
		t.files[f.path] = f
	}
	switch f := t.files[from]; {
	case isDir && !hostfs.Within(to, from):
		for path, f := range t.files {
			if f.written && hostfs.Within(path, from) {
				move(f)
			}
		}
	case isDir:
	case f != nil && f.written:
		move(f)
	default:
		t.Read(thread, from)
		t.Write(thread, to, false)
	}
}
