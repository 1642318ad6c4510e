package stream

import (
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/program"
)

// redirected returns those of standard output and error that lead to a file, with its description.
func (r *Recorder) redirected() map[*recorded]*unix.Stat_t {
	files := map[*recorded]*unix.Stat_t{}
	for _, s := range r.streams {
		var st unix.Stat_t
		if (s.FD == 1 || s.FD == 2) && unix.Fstat(s.FD, &st) == nil && st.Mode&unix.S_IFMT == unix.S_IFREG {
			files[s] = &st
		}
	}
	return files
}

// EachRedirected calls fn for each file that standard output or error leads to. flush passes on what is on its way there.
func (r *Recorder) EachRedirected(fn func(st *unix.Stat_t, flush func())) {
	for _, st := range r.redirected() {
		fn(st, func() {
			for _, o := range r.relays {
				if o != nil {
					o.flush()
				}
			}
		})
	}
}

// NameRedirected is for after the run. A stream whose file has a path in the package is kept as that file.
func (r *Recorder) NameRedirected(pathOf func(*unix.Stat_t) string) {
	for s, st := range r.redirected() {
		if path := pathOf(st); path != "" {
			s.Kind, s.Path, s.Append, s.stop = repo.StreamFile, repo.String(path), appends(s.FD), nil
		}
	}
}

func appends(fd int) bool {
	flags, _ := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0) // it is open
	return flags&unix.O_APPEND != 0
}

// namedOutput opens standard output or error within the sandbox. After 2>&1 the two have one position.
func (p *Player) namedOutput(s *repo.Stream) {
	file := program.File{FD: s.FD, Path: string(s.Path), Flags: openFlags(s)}
	for _, other := range p.Files {
		if other.FD == 1 && other.Path == file.Path {
			file = program.File{FD: s.FD, SameAs: 1}
		}
	}
	p.Files = append(p.Files, file)
}
