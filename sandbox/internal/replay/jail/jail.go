// Package jail runs a program in its own namespaces, on an overlay, with no
// privilege. The binary executes itself again as the jail's init.
// docs/security.md lists what the jail promises.
package jail

import (
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/sandbox/internal/harness/filter"
	"example.org/reprise/sandbox/internal/harness/program"
	"example.org/reprise/sandbox/internal/replay/foreign"
)

// Names within Spec.Scratch.
const (
	UpperDir = "upper"
	lowerDir = "lower"
	frontDir = "front"
	rootDir  = "root"
)

// Spec describes a jail and its program.
type Spec struct {
	program.Spec

	Guests []program.Guest // if any, they run in place of the program

	Scratch  string // a private folder that holds UpperDir
	Lower    string // a folder for the lower layer; empty to have FUSE mounted
	Front    string // if not empty, a folder that lies over the FUSE mount
	Binds    []Bind
	Prefetch []string // files that the program will read, in order
	Emulator foreign.Emulator

	SmallInodes bool // keep inode numbers within 32 bits, at the price of a second device number
	RootMode    uint32
	RootTime    time.Time
	Network     bool // share the host's
	ProxyPort   int  // if not 0, where on its own loopback the parent is to answer

	Probe   Probe // if not zero, no program is run
	MakeTmp bool  // give the program a /tmp though it has none
}

// Probe says how much of a jail is to be tried out.
type Probe int

// The probes.
const (
	ProbeNamespaces Probe = iota + 1
	ProbeAll
)

// Bind mounts a path over the overlay.
type Bind struct {
	Path     string
	Host     string // empty for the lower layer's own Path
	Writable bool
	Device   bool // it is one that may be opened
}

// wireSpec is a Spec with what only Start can know.
type wireSpec struct {
	Spec
	HostRoot bool
	Filter   filter.Program
}

// outcome is init's last word.
type outcome struct {
	Status unix.WaitStatus
	Error  string
	Built  bool // the jail stood, so an error is the program's
}

// Jail is a jail that has been started.
type Jail struct {
	init   *os.Process
	socket *os.File
}

// Start makes the namespaces. The jail then waits for Ready and Run.
func Start(uid, gid uint32, network bool, files []*os.File) (*Jail, error) {
	// By its path, so that init's binary is on a mount of its own namespace; see enterRoot.
	self, err := os.Executable()
	if err != nil || !hostfs.SameFile(self, "/proc/self/exe") {
		return nil, errors.New("this program's file has been replaced or is out of reach")
	}
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	ours, theirs := os.NewFile(uintptr(pair[0]), "jail"), os.NewFile(uintptr(pair[1]), "jail")
	defer theirs.Close()
	namespaces := unix.CLONE_NEWUSER | unix.CLONE_NEWNS | unix.CLONE_NEWPID | unix.CLONE_NEWIPC | unix.CLONE_NEWUTS
	if !network {
		namespaces |= unix.CLONE_NEWNET
	}
	process, err := os.StartProcess(self, []string{initName}, &os.ProcAttr{
		Env:   []string{"GOMAXPROCS=2"},
		Files: append([]*os.File{nil, nil, os.Stderr, theirs}, files...),
		Sys: &syscall.SysProcAttr{
			Cloneflags:  uintptr(namespaces),
			UidMappings: []syscall.SysProcIDMap{{ContainerID: int(uid), HostID: os.Geteuid(), Size: 1}},
			GidMappings: []syscall.SysProcIDMap{{ContainerID: int(gid), HostID: os.Getegid(), Size: 1}},
			AmbientCaps: []uintptr{unix.CAP_SYS_ADMIN, unix.CAP_NET_ADMIN, unix.CAP_SYS_RESOURCE, unix.CAP_SETPCAP,
				unix.CAP_DAC_OVERRIDE, unix.CAP_FOWNER, unix.CAP_FSETID, unix.CAP_CHOWN}, // the overlay acts with its mounter's
			Setsid: true, // away from the user's terminal
		},
	})
	if err != nil {
		ours.Close()
		return nil, fmt.Errorf("cannot make a user namespace: %w", errors.Unwrap(err))
	}
	return &Jail{init: process, socket: ours}, nil
}

// Failure is what init said when it could not start the program.
type Failure struct {
	Cause string
	Built bool // the jail stood, so the fault is the program's
}

func (f *Failure) Error() string { return f.Cause }

// Ready waits for init's first mount. Some hosts allow the namespaces and refuse that.
func (j *Jail) Ready() error {
	var errno [1]byte
	if _, err := j.socket.Read(errno[:]); err != nil {
		return &Failure{Cause: "the sandbox ended early: " + err.Error()}
	}
	if errno[0] != 0 {
		return &Failure{Cause: "cannot mount in a user namespace: " + unix.Errno(errno[0]).Error()}
	}
	return nil
}

// Servers take over what init opens for its parent to answer on.
type Servers struct {
	FUSE  func(fd int) error // /dev/fuse, if the spec has no Lower
	Proxy func(fd int) error // a listening socket, if it has a ProxyPort
}

// The bits of init's first byte say which descriptors come with it, in this order.
const (
	withProxy = 1 << iota
	withFUSE
)

// Run runs the program, and returns when no process but init is left.
func (j *Jail) Run(spec *Spec, signals <-chan unix.Signal, servers Servers) (unix.WaitStatus, error) {
	denied, err := denyList(spec.UID == 0).Compile()
	if err != nil {
		return 0, err
	}
	if err := gob.NewEncoder(j.socket).Encode(wireSpec{*spec, os.Geteuid() == 0, denied}); err != nil {
		return 0, fmt.Errorf("the sandbox ended early: %w", err)
	}
	with, fds, err := hostfs.Receive(int(j.socket.Fd()), 2)
	for i, serve := range []func(int) error{servers.Proxy, servers.FUSE} {
		if with&(1<<i) != 0 && len(fds) > 0 {
			err, fds = errors.Join(err, serve(fds[0])), fds[1:]
		}
	}
	if err != nil {
		return 0, err
	}
	ended := make(chan struct{})
	defer close(ended)
	go func() {
		for {
			select {
			case s := <-signals:
				_, _ = j.socket.Write([]byte{byte(s)}) // init may have gone
			case <-ended:
				return
			}
		}
	}()
	var result outcome
	switch err := gob.NewDecoder(j.socket).Decode(&result); {
	case err != nil:
		return 0, fmt.Errorf("the sandbox was killed: %w", err)
	case result.Error == "":
		return result.Status, nil
	default:
		return 0, &Failure{Cause: result.Error, Built: result.Built}
	}
}

// Kill ends every process in the jail.
func (j *Jail) Kill() { _ = j.init.Kill() } // it may have ended

// Close ends the jail, and waits until its mounts and processes have gone.
func (j *Jail) Close() {
	j.Kill()
	_, _ = j.init.Wait()
	j.socket.Close()
}
