package pin

import (
	"strconv"

	seccomp "github.com/seccomp/libseccomp-golang"
	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/filter"
)

// call is a row of the table.
type call struct {
	name string
	// handle reports false to have the kernel make the call as it is.
	handle func(s *stop) bool
	clock  bool // it matters only if the clock is set
	// when lists the cases in which it stops the program. None means always.
	when []seccomp.ScmpCondition
}

const low32 = 1<<32 - 1

func table() []call {
	const futexRealtime, futexLockPI, futexCommand, absolute = 256, 6, 127, 1
	var wallClocks []seccomp.ScmpCondition
	for _, id := range []uint64{unix.CLOCK_REALTIME, unix.CLOCK_REALTIME_COARSE, unix.CLOCK_REALTIME_ALARM, unix.CLOCK_TAI} {
		wallClocks = append(wallClocks, filter.Masked(0, low32, id))
	}
	isAbsolute := []seccomp.ScmpCondition{filter.Masked(1, absolute, absolute)}
	return []call{
		{name: "getrandom", handle: func(s *stop) bool { return s.random(*s.arg(0), *s.arg(1)) }},
		// A filter cannot know what a descriptor is, so every read stops.
		{name: "read", handle: (*stop).read},
		{name: "pread64", handle: (*stop).read},
		{name: "readv", handle: (*stop).readVectors},
		{name: "preadv", handle: (*stop).readVectors},
		{name: "preadv2", handle: (*stop).readVectors},
		{name: "splice", handle: refuseFrom(0)},
		{name: "sendfile", handle: refuseFrom(1)},

		{name: "clock_gettime", clock: true, handle: (*stop).clockGettime, when: wallClocks},
		{name: "gettimeofday", clock: true, handle: (*stop).gettimeofday},
		{name: "time", clock: true, handle: (*stop).time},
		{name: "futex", clock: true, handle: deadline(3, 0),
			when: []seccomp.ScmpCondition{filter.Masked(1, futexRealtime, futexRealtime), filter.Masked(1, futexCommand, futexLockPI)}},
		{name: "clock_nanosleep", clock: true, handle: deadline(2, 0), when: isAbsolute},
		{name: "timer_settime", clock: true, handle: deadline(2, 2), when: isAbsolute},
		{name: "timerfd_settime", clock: true, handle: deadline(2, 2), when: isAbsolute},
		{name: "mq_timedsend", clock: true, handle: deadline(4, 0)},
		{name: "mq_timedreceive", clock: true, handle: deadline(4, 0)},
	}
}

func (p *Pin) compile() (err error) {
	f, action := filter.NewNative(), seccomp.ActTrace.SetReturnCode(Tag)
	p.calls = map[uint64]*call{}
	for _, c := range table() {
		if c.clock && p.Start.IsZero() {
			continue
		}
		number, err := seccomp.GetSyscallFromName(c.name)
		if err != nil {
			return err
		}
		p.calls[uint64(number)] = &c
		if c.when == nil {
			f.Add(c.name, action)
		}
		for _, condition := range c.when {
			f.Add(c.name, action, condition)
		}
	}
	p.filter, err = f.Compile()
	return err
}

// stop is a task at the start of a call.
type stop struct {
	*Pin
	registers
	pid    int
	task   *task
	memory memory
}

// Called looks at a seccomp stop, and reports whether it has answered or changed the call. Then Resume comes next.
func (p *Pin) Called(pid int) bool {
	s := &stop{Pin: p, pid: pid, task: p.tasks[pid], memory: memoryOf(pid)}
	if s.task == nil || s.load(pid) != nil || !s.native() {
		return false
	}
	tag, err := unix.PtraceGetEventMsg(pid)
	c := p.calls[s.call()]
	return err == nil && tag == Tag && c != nil && c.handle(s)
}

// answer skips the call, and gives the program a result.
func (s *stop) answer(result int64) bool {
	s.skipCall(result)
	return s.store(s.pid) == nil
}

// maxTransfer is the most that Linux moves in one call.
const maxTransfer = 1<<31 - 4096

// random leaves bad addresses to the kernel.
func (s *stop) random(address, size uint64) bool {
	size = min(size, maxTransfer)
	return s.memory.fill(address, size, s.task.draw(size)) == nil && s.answer(int64(size))
}

func (s *stop) isRandomDevice(arg int) bool {
	const major, random, urandom = 1, 8, 9
	var st unix.Statx_t
	path := "/proc/" + strconv.Itoa(s.pid) + "/fd/" + strconv.Itoa(int(int32(*s.arg(arg))))
	// No file server is asked: it might be waiting for this very thread.
	err := unix.Statx(unix.AT_FDCWD, path, unix.AT_STATX_DONT_SYNC, unix.STATX_TYPE, &st)
	return err == nil && st.Mode&unix.S_IFMT == unix.S_IFCHR && st.Rdev_major == major && (st.Rdev_minor == random || st.Rdev_minor == urandom)
}

func (s *stop) read() bool { return s.isRandomDevice(0) && s.random(*s.arg(1), *s.arg(2)) }

func (s *stop) readVectors() bool {
	const maxVectors = 1024
	if *s.arg(2) > maxVectors || !s.isRandomDevice(0) {
		return false
	}
	vectors, err := s.memory.words(*s.arg(1), 2*int(*s.arg(2)))
	var total uint64
	for ; err == nil && len(vectors) > 0; vectors = vectors[2:] {
		size := min(vectors[1], maxTransfer-total)
		err = s.memory.fill(vectors[0], size, s.task.draw(size))
		total += size
	}
	return err == nil && s.answer(int64(total))
}

// refuseFrom makes a program read a random device itself, as it has to on older kernels.
func refuseFrom(arg int) func(*stop) bool {
	return func(s *stop) bool { return s.isRandomDevice(arg) && s.answer(-int64(unix.EINVAL)) }
}
