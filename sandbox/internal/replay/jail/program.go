package jail

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// start starts the program, once init has no privilege left to hand down.
func (p *initProcess) start() (int, error) {
	unix.Umask(p.Umask)
	for resource, soft := range p.Limits {
		var limit syscall.Rlimit
		if syscall.Getrlimit(resource, &limit) == nil {
			limit.Cur = min(soft, limit.Max)
			_ = syscall.Setrlimit(resource, &limit) // then the host's stays
		}
	}
	dir, err := openForProgram(p.Dir, unix.O_PATH|unix.O_DIRECTORY)
	if err == nil {
		err = unix.Fchdir(dir)
	}
	if err != nil {
		return 0, fmt.Errorf("enter the working directory %s: %w", p.Dir, err)
	}
	attr := &syscall.ProcAttr{Env: p.Env, Sys: &syscall.SysProcAttr{Setsid: true}}
	if err := p.openFiles(attr); err != nil {
		return 0, err
	}
	program, err := p.findProgram()
	if err != nil {
		return 0, err
	}
	pid, err := syscall.ForkExec(program, p.Argv, attr)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", program, err)
	}
	// Or the program's readers and writers would never see an end.
	for _, fd := range attr.Files {
		unix.Close(int(fd))
	}
	return pid, nil
}

func (p *initProcess) openFiles(attr *syscall.ProcAttr) error {
	for _, f := range p.Files {
		for len(attr.Files) <= max(f.FD, f.SameAs) {
			attr.Files = append(attr.Files, ^uintptr(0))
		}
		fd, err := socketFD+f.Passed, error(nil)
		switch {
		case f.Passed > 0:
		case f.Path != "":
			fd, err = openForProgram(f.Path, f.Flags|unix.O_NOCTTY)
			if err == nil && f.Offset > 0 {
				_, err = unix.Seek(fd, f.Offset, unix.SEEK_SET)
			}
		default:
			fd, err = unix.FcntlInt(attr.Files[f.SameAs], unix.F_DUPFD_CLOEXEC, 0)
		}
		if err != nil {
			return fmt.Errorf("open descriptor %d, %s: %w", f.FD, f.Path, err)
		}
		attr.Files[f.FD] = uintptr(fd)
		if f.Terminal {
			attr.Sys.Setctty, attr.Sys.Ctty = true, f.FD
		}
	}
	return nil
}

func (p *initProcess) findProgram() (string, error) {
	if strings.Contains(p.Program, "/") {
		return p.Program, nil
	}
	dirs := "/usr/local/bin:/usr/bin:/bin"
	if i := slices.IndexFunc(p.Env, func(v string) bool { return strings.HasPrefix(v, "PATH=") }); i >= 0 {
		dirs = p.Env[i][len("PATH="):]
	}
	for _, dir := range filepath.SplitList(dirs) {
		path := filepath.Join(dir, p.Program)
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && unix.Access(path, unix.X_OK) == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("%s is not in the package, which holds only what its run used; `record --append` or --whole adds to it", p.Program)
}

// openForProgram opens a path that a package names. To init, /proc would show
// its own memory and descriptors.
func openForProgram(path string, flags int) (int, error) {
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
