package jail

import (
	"bufio"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/linger"
)

const (
	initName = "reprise-init"
	socketFD = 3 // the passed files follow it
)

// In init the jail's first process is on its main thread, whose capabilities
// the program inherits, and it is spared the rest of the binary's initialisers.
func init() {
	if len(os.Args) != 1 || os.Args[0] != initName || os.Getpid() != 1 {
		return
	}
	socket := os.NewFile(socketFD, "socket")
	p := &initProcess{in: bufio.NewReader(socket)}
	status, err := p.run()
	result := outcome{Status: status, Built: p.built}
	if err != nil {
		result.Error = err.Error()
	}
	p.greet(-1)
	_ = gob.NewEncoder(socket).Encode(result) // the parent may have gone
	os.Exit(0)
}

type initProcess struct {
	wireSpec
	in      *bufio.Reader
	greeted bool
	built   bool
	program atomic.Int64 // its pid; 0 before it starts, -1 once it has ended
}

// greet sends the one byte that the parent waits for, with a descriptor unless that is -1.
func (p *initProcess) greet(fd int) {
	var rights []byte
	if fd >= 0 {
		rights = unix.UnixRights(fd)
	}
	if !p.greeted {
		_ = unix.Sendmsg(socketFD, []byte{0}, rights, nil, unix.MSG_NOSIGNAL) // if the parent has gone, listen ends the jail
	}
	p.greeted = true
}

func (p *initProcess) run() (unix.WaitStatus, error) {
	// Whatever the user's shell left open must not reach the program.
	if err := unix.CloseRange(socketFD, ^uint(0)>>32, unix.CLOSE_RANGE_CLOEXEC); err != nil {
		return 0, fmt.Errorf("the sandbox needs Linux 5.12 or later: close_range: %w", err)
	}
	signal.Notify(make(chan os.Signal, 1), unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGABRT) // kill -1 must not end init
	if err := gob.NewDecoder(p.in).Decode(&p.wireSpec); err != nil {
		return 0, err
	}
	go p.listen()
	unix.Umask(0)
	if err := p.isolate(); err != nil || p.Probe == ProbeNamespaces {
		return 0, err
	}
	if err := p.enterRoot(); err != nil {
		return 0, err
	}
	if err := errors.Join(dropPrivileges(), p.Filter.Load()); err != nil || p.Probe != 0 {
		return 0, err
	}
	p.built = true
	pid, err := p.start()
	if err != nil {
		return 0, err
	}
	p.program.Store(int64(pid))
	return p.reap(pid), nil
}

// listen passes signals on. It ends the jail when the parent dies, however that happens.
func (p *initProcess) listen() {
	for {
		b, err := p.in.ReadByte()
		pid, s := int(p.program.Load()), unix.Signal(b)
		switch {
		case err != nil:
			os.Exit(1)
		case s == unix.SIGSTOP || s == unix.SIGCONT:
			pid = -1
		case pid == 0:
			os.Exit(1)
		case pid < 0:
			s = unix.SIGKILL // the user is tired of waiting for what was left behind
		case s == unix.SIGINT || s == unix.SIGQUIT:
			pid = -pid // as a terminal would
		}
		_ = unix.Kill(pid, s) // it may just have ended
	}
}

func (p *initProcess) start() (int, error) {
	unix.Umask(p.Umask)
	for resource, soft := range p.Limits {
		var limit syscall.Rlimit
		if syscall.Getrlimit(resource, &limit) == nil {
			limit.Cur = min(soft, limit.Max)
			_ = syscall.Setrlimit(resource, &limit) // then the host's stays
		}
	}
	if err := unix.Chdir(p.Dir); err != nil {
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
			if fd, err = unix.Open(f.Path, f.Flags|unix.O_CLOEXEC|unix.O_NOCTTY, 0o666); err == nil && f.Offset > 0 {
				_, err = unix.Seek(fd, f.Offset, unix.SEEK_SET)
			}
		default:
			fd, err = unix.FcntlInt(attr.Files[f.SameAs], unix.F_DUPFD_CLOEXEC, 0)
		}
		if err != nil {
			return fmt.Errorf("open descriptor %d, %s: %w", f.FD, f.Path, err)
		}
		if attr.Files[f.FD] = uintptr(fd); f.Terminal {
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

// reap waits for the program, and then for what it left behind.
func (p *initProcess) reap(program int) (status unix.WaitStatus) {
	for {
		var s unix.WaitStatus
		pid, err := unix.Wait4(-1, &s, unix.WALL, nil)
		if errors.Is(err, unix.ECHILD) {
			return status
		}
		if pid == program && p.program.Swap(-1) > 0 {
			status = s
			go func() {
				linger.UntilIdle(p.Linger, func(pid int) bool { return pid != 1 }, nil, nil)
				_ = unix.Kill(-1, unix.SIGKILL) // there may be none left
			}()
		}
	}
}
