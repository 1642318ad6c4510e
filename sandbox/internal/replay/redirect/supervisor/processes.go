package supervisor

import (
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// A process is named in a register, which no other thread can change. So these
// calls are checked here, and then made by the kernel.

func (c *call) continueIfOurs(id int) error {
	if id > 0 && !c.supervisor.isOurs(id) {
		return unix.ESRCH
	}
	return errContinue
}

// ofProcess is for a call whose first argument is a process or thread.
func (c *call) ofProcess() error { return c.continueIfOurs(c.int(0)) }

// aboutProcess is ofProcess for a call that only asks. A program may ask of its parent, which is this process.
func (c *call) aboutProcess() error {
	if c.int(0) == os.Getpid() {
		return errContinue
	}
	return c.ofProcess()
}

func (c *call) kill() error {
	s, pid, signal := c.supervisor, c.int(0), c.int(1)
	const lastSignal = 64
	switch {
	case pid == os.Getpid() && signal == 0:
		return nil
	case pid == os.Getpid():
		return unix.EPERM
	case pid >= 0:
		return c.continueIfOurs(pid)
	case pid == -1 && (signal < 0 || signal > lastSignal):
		return unix.EINVAL
	case pid == -1:
		c.changed = true
		if s.signalAll(unix.Signal(signal), c.Process()) == 0 {
			return unix.ESRCH
		}
		return nil
	case s.hasGroup(-pid):
		return errContinue
	}
	return unix.ESRCH
}

// signalByDescriptor leaves it to Landlock, since a socket can bring a program the descriptor of any process.
func (c *call) signalByDescriptor() error {
	if !c.supervisor.landlock.ScopesSignals() {
		return unix.ENOSYS // programs then use kill
	}
	return errContinue
}

// hasGroup reports whether a process group is the run's. It has sessions of its own, so no group is shared.
func (s *supervisor) hasGroup(group int) bool {
	if s.isOurs(group) {
		return true
	}
	for id := range s.tasks {
		if found, err := unix.Getpgid(id); err == nil && found == group {
			return true
		}
	}
	return false
}

// ofClock is for the clock of a process's or thread's CPU time, whose id is made from theirs.
func (c *call) ofClock() error {
	if id := ^(c.int(0) >> 3); id > 0 && !c.supervisor.isOurs(id) {
		return unix.EINVAL
	}
	return errContinue
}

// setOwner is for the fcntl that says whom a descriptor is to signal.
func (c *call) setOwner() error {
	s := c.supervisor
	switch owner := c.int(2); {
	case c.int(1) == unix.F_SETOWN && owner >= 0:
		return c.continueIfOurs(owner)
	case c.int(1) == unix.F_SETOWN && !s.hasGroup(-owner):
		return unix.ESRCH
	case c.int(1) == unix.F_SETOWN_EX && !s.landlock.ScopesSignals():
		return unix.EINVAL // it names the owner in memory
	}
	return errContinue
}

func (c *call) unshare() error {
	if c.args[0]&unix.CLONE_FS != 0 {
		c.task.place = new(*c.task.place)
	}
	return errContinue
}

func (c *call) uname() error {
	var name unix.Utsname
	if err := unix.Uname(&name); err != nil {
		return err
	}
	set := func(field *[65]byte, text string) {
		*field = [65]byte{}
		copy(field[:len(field)-1], text)
	}
	set(&name.Nodename, c.supervisor.Hostname)
	const linux32 = 8
	text, _ := os.ReadFile("/proc/" + strconv.Itoa(c.task.id) + "/personality") // then it is the usual one
	if personality, _ := strconv.ParseUint(strings.TrimSpace(string(text)), 16, 32); personality&0xff == linux32 {
		set(&name.Machine, "i686")
	}
	return c.memory.Write(c.args[0], bytesOf(&name))
}

// getCapabilities says that there are none. The kernel would also tell those of the host's processes.
func (c *call) getCapabilities() error {
	const setSize = 12
	version, err := c.readUint32(c.args[0])
	sets := map[uint32]int{unix.LINUX_CAPABILITY_VERSION_1: 1, unix.LINUX_CAPABILITY_VERSION_2: 2, unix.LINUX_CAPABILITY_VERSION_3: 2}[version]
	if err == nil && sets == 0 {
		err = c.writeUint32(c.args[0], unix.LINUX_CAPABILITY_VERSION_3)
	}
	switch {
	case err != nil || c.args[1] == 0:
		return err
	case sets == 0:
		return unix.EINVAL
	}
	return c.memory.Write(c.args[1], make([]byte, sets*setSize))
}
