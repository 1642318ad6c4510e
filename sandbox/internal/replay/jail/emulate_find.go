package jail

import (
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/sandbox/internal/replay/foreign"
	"example.org/reprise/sandbox/internal/replay/redirect/loader"
)

// execRequest is what a thread has asked of execveat.
type execRequest struct {
	thread int
	dir    int
	path   string
	flags  int
}

// launch follows #! lines as the kernel will. It returns nil unless they lead to a program to emulate.
func (r execRequest) launch(emulator foreign.Emulator) *foreign.Launch {
	const maxScripts = 5 // within each other; the kernel's limit
	var script []string
	for range maxScripts + 1 {
		file, fullPath, err := r.open()
		if err != nil {
			return nil
		}
		launch := emulator.Launch(file, fullPath)
		command, _ := loader.ReadScript(file) // the kernel refuses a bad line
		file.Close()
		if launch != nil {
			launch.Script = script
			return launch
		}
		if command == nil {
			return nil
		}
		// Each interpreter's line takes the place of the first argument, and is followed by its script.
		script = slices.Concat(command, []string{r.name()}, script[min(len(script), 1):])
		r = execRequest{thread: r.thread, dir: unix.AT_FDCWD, path: command[0]}
	}
	return nil
}

// name is the kernel's for a program that may have been given by a descriptor.
func (r execRequest) name() string {
	if r.dir == unix.AT_FDCWD || path.IsAbs(r.path) {
		return r.path
	}
	return strings.TrimSuffix("/dev/fd/"+strconv.Itoa(r.dir)+"/"+r.path, "/")
}

// start returns the link in /proc from which the path leads on, and the rest of the path.
// To init, /proc/self would be itself, so a path by way of a descriptor is taken apart here.
func (r execRequest) start() (link, rest string) {
	for _, prefix := range []string{"/dev/fd/", "/proc/self/fd/", "/proc/thread-self/fd/", fmt.Sprintf("/proc/%d/fd/", r.thread)} {
		after, found := strings.CutPrefix(r.name(), prefix)
		number, rest, _ := strings.Cut(after, "/")
		if fd, err := strconv.Atoi(number); found && err == nil && r.thread != unix.Getpid() {
			return fmt.Sprintf("/proc/%d/fd/%d", r.thread, fd), rest
		}
	}
	return fmt.Sprintf("/proc/%d/cwd", r.thread), r.path
}

// open opens a file that the thread may execute, and returns a path by which QEMU finds it from any directory.
func (r execRequest) open() (_ hostfs.File, fullPath string, err error) {
	if r.path == "" && r.flags&unix.AT_EMPTY_PATH == 0 {
		return -1, "", unix.ENOENT
	}
	link, rest := r.start()
	fd, err := unix.Open(link, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return -1, "", err
	}
	defer unix.Close(fd)
	if rest != "" {
		how := unix.OpenHow{Flags: unix.O_PATH | unix.O_CLOEXEC, Resolve: unix.RESOLVE_NO_MAGICLINKS} // they could be init's own
		if r.flags&unix.AT_SYMLINK_NOFOLLOW != 0 {
			how.Flags |= unix.O_NOFOLLOW
		}
		fd, err = unix.Openat2(fd, rest, &how)
		if err != nil {
			return -1, "", err
		}
		defer unix.Close(fd)
	}
	var st unix.Stat_t
	if unix.Fstat(fd, &st) != nil || st.Mode&unix.S_IFMT != unix.S_IFREG || unix.Access(hostfs.FDPath(fd), unix.X_OK) != nil {
		return -1, "", unix.EACCES
	}
	fullPath = r.name() // a file with no name can be found only so
	if from, err := hostfs.LinkedPath(link); err == nil && !path.IsAbs(rest) {
		fullPath = foreign.FullPath(from, rest)
	}
	file, err := unix.Open(hostfs.FDPath(fd), unix.O_RDONLY|unix.O_CLOEXEC, 0)
	return hostfs.File(file), fullPath, err
}
