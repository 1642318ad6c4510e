package program

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/inherit"
)

// Closed marks an unused descriptor in Ready.Files.
const Closed = ^uintptr(0)

// Ready is a program that only has to be executed.
type Ready struct {
	Path     string
	Files    []uintptr // by the number that each is to have
	Terminal int       // the number of the controlling terminal, or -1
}

// Enter gives this process the program's umask, processors and working directory,
// and opens its files. The passed files follow the descriptor beforePassed.
func (s *Spec) Enter(beforePassed int) (*Ready, error) {
	unix.Umask(s.Umask)
	s.keepToCPUs()
	dir, err := open(s.Dir, unix.O_PATH|unix.O_DIRECTORY)
	if err == nil {
		err = unix.Fchdir(dir)
	}
	if err != nil {
		return nil, fmt.Errorf("enter the working directory %s: %w", s.Dir, err)
	}
	r := &Ready{Terminal: -1}
	for _, f := range s.Files {
		if err := r.add(f, beforePassed); err != nil {
			return nil, fmt.Errorf("open descriptor %d, %s: %w", f.FD, f.Path, err)
		}
	}
	r.Path, err = s.find()
	return r, err
}

// HandDown gives this thread the program's signals and limits, as the last step before it is started.
// A process that goes on gets its own limits back from the result.
func (s *Spec) HandDown() inherit.Limits {
	s.Signals.Apply()
	return s.Limits.Apply()
}

// keepToCPUs holds for this thread, which has to be the one that starts the program.
func (s *Spec) keepToCPUs() {
	if s.CPUs == nil {
		return
	}
	var set unix.CPUSet
	for _, cpu := range s.CPUs {
		set.Set(cpu)
	}
	_ = unix.SchedSetaffinity(0, &set) // if they have just been taken away, it gets those that are left
}

func (r *Ready) add(f File, beforePassed int) (err error) {
	for len(r.Files) <= max(f.FD, f.SameAs) {
		r.Files = append(r.Files, Closed)
	}
	var fd int
	switch {
	case f.Passed > 0:
		fd = beforePassed + f.Passed
	case f.Path != "":
		fd, err = open(f.Path, f.Flags|unix.O_NOCTTY)
		if err == nil && f.Offset > 0 {
			_, err = unix.Seek(fd, f.Offset, unix.SEEK_SET)
		}
	default:
		fd, err = unix.FcntlInt(r.Files[f.SameAs], unix.F_DUPFD_CLOEXEC, 0)
	}
	r.Files[f.FD] = uintptr(fd)
	if f.Terminal {
		r.Terminal = f.FD
	}
	return err
}

// NotFound ends the message for a program that is nowhere on PATH.
const NotFound = "is not in the package, which holds only what its run used"

func (s *Spec) find() (string, error) {
	if strings.Contains(s.Path, "/") {
		return s.Path, nil
	}
	dirs := "/usr/local/bin:/usr/bin:/bin"
	if i := slices.IndexFunc(s.Env, func(v string) bool { return strings.HasPrefix(v, "PATH=") }); i >= 0 {
		dirs = s.Env[i][len("PATH="):]
	}
	for _, dir := range filepath.SplitList(dirs) {
		path := filepath.Join(dir, s.Path)
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && unix.Access(path, unix.X_OK) == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("%s %s", s.Path, NotFound)
}

// open opens a path that a package names. To the sandbox's first process, /proc
// would show its own memory and descriptors.
func open(path string, flags int) (int, error) {
	fd, err := unix.Openat2(unix.AT_FDCWD, path, &unix.OpenHow{Flags: uint64(flags | unix.O_CLOEXEC), Resolve: unix.RESOLVE_NO_MAGICLINKS})
	if err != nil {
		return -1, err
	}
	var st unix.Statfs_t
	if err := unix.Fstatfs(fd, &st); err != nil || st.Type == unix.PROC_SUPER_MAGIC && flags&unix.O_PATH == 0 {
		unix.Close(fd)
		return -1, cmp.Or(err, error(unix.EACCES))
	}
	return fd, nil
}
