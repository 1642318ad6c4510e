package supervisor

import (
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/proc"
	"example.org/reprise/sandbox/internal/replay/redirect/loader"
)

const namespaceFlags = unix.CLONE_NEWNS | unix.CLONE_NEWCGROUP | unix.CLONE_NEWUTS | unix.CLONE_NEWIPC | unix.CLONE_NEWUSER | unix.CLONE_NEWPID | unix.CLONE_NEWNET

// clone is for one that wishes to be left untraced. Such a process could outlive the run.
func (c *call) clone(r *registers) {
	if c.args[0]&namespaceFlags != 0 {
		r.skip(unix.EPERM)
		return
	}
	c.cloneAs(r, c.args)
}

// clone3 has its flags in memory, where another thread could change them. So it is made as a clone.
func (c *call) clone3(r *registers) {
	const flags, pidfd, childTID, parentTID, exitSignal, stack, stackSize, tls, count = 0, 1, 2, 3, 4, 5, 6, 7, 8
	const both = unix.CLONE_PIDFD | unix.CLONE_PARENT_SETTID // which clone has one argument for
	if c.args[1] < count*8 || c.args[1] > 4096 {
		r.skip(unix.EINVAL)
		return
	}
	raw, err := c.read(c.args[0], int(c.args[1]))
	f := loader.AMD64.Unpack(raw)
	switch {
	case err != nil:
		r.skip(unix.EFAULT)
	case f[flags]&(namespaceFlags|unix.CLONE_NEWTIME) != 0:
		r.skip(unix.EPERM)
	case f[flags]>>32 != 0, f[flags]&both == both, slices.Max(append(raw[count*8:], 0)) != 0:
		r.skip(unix.ENOSYS) // the C library then does without
	case f[flags]&unix.CSIGNAL != 0, f[exitSignal]&^unix.CSIGNAL != 0:
		r.skip(unix.EINVAL)
	default:
		args := [6]uint64{f[flags] | f[exitSignal], f[stack] + f[stackSize], f[parentTID], f[childTID], f[tls], c.raw[5]}
		if f[flags]&unix.CLONE_PIDFD != 0 {
			args[2] = f[pidfd]
		}
		if c.abi.Machine != loader.AMD64 { // the others take tls first
			args[3], args[4] = args[4], args[3]
		}
		c.cloneAs(r, args)
	}
}

// cloneAs changes a call into a traced clone. Both threads get their registers back afterwards.
func (c *call) cloneAs(r *registers, args [6]uint64) {
	args[0] &^= unix.CLONE_UNTRACED
	r.setCall(c.abi.numbers["clone"], args)
	c.task.cloning = c
	c.task.afterCall = func(int64) { c.task.restore() }
}

func (t *task) restore() {
	if r, ok := readRegisters(t.id); ok && t.cloning != nil {
		r.restoreCall(t.cloning.number, t.cloning.raw)
	}
	t.cloning = nil
}

func cloneFlags(thread int) uint64 {
	r, ok := readRegisters(thread)
	if !ok || r.abi().row(r.number()).name != "clone" {
		return 0 // fork and vfork share nothing that we keep
	}
	return r.args()[0]
}

// adopt notes a new thread or process. Its first stop may come before or after its maker's.
func (s *supervisor) adopt(id int, maker *task, flags uint64) {
	t := &task{id: id, process: maker.process, place: maker.place, who: maker.who, cloning: maker.cloning}
	if flags&unix.CLONE_THREAD == 0 {
		t.process = &process{pid: id, exe: maker.process.exe}
	}
	if flags&unix.CLONE_FS == 0 {
		t.place = new(*maker.place)
	}
	if s.pin != nil {
		s.pin.Made(maker.id, id)
	}
	switch {
	case s.unclaimed[id]:
		delete(s.unclaimed, id)
		s.tasks[id] = t
		s.begin(t)
	case id > 0 && unix.Waitid(unix.P_PID, id, new(unix.Siginfo), unix.WEXITED|unix.WNOHANG|unix.WNOWAIT|unix.WALL, nil) == nil:
		s.tasks[id] = t // or it has been killed already
	}
}

// begin lets a new thread go on from its first stop.
func (s *supervisor) begin(t *task) {
	if t.cloning != nil {
		t.restore()
	}
	s.proceed(t, 0)
}

// adoptOrphans is for a process that ended as it forked. It has not told of its child, which has another parent by now.
func (s *supervisor) adoptOrphans() {
	for id := range s.unclaimed {
		if s.lastEnded == nil || unix.Tgkill(id, id, 0) != nil { // a thread ends with its process
			continue
		}
		if p, ok := proc.Describe(id); ok && s.tasks[p.Parent] == nil {
			s.adopt(id, s.lastEnded, 0)
		}
	}
}
