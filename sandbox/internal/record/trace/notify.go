package trace

import (
	"os"
	"runtime"
	"slices"
	"strings"

	seccomp "github.com/seccomp/libseccomp-golang"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/machine"
	"example.org/reprise/sandbox/internal/harness/filter"
	"example.org/reprise/sandbox/internal/harness/tracee"
)

// A ptrace stop wakes another core twice, which in a virtual machine costs ten
// times the stop itself. From Linux 6.6 a seccomp notification can hand the
// core over instead. So a second filter, which outranks the first, turns the
// calls that change nothing into notifications. Where that filter cannot be
// had, they remain stops.

// notifies reports whether the notifying filter is worth trying.
func notifies() bool {
	var u unix.Utsname
	if !canRestart || os.Getenv("REPRISE_TRACE") == "ptrace" || unix.Uname(&u) != nil {
		return false
	}
	return slices.Compare(machine.KernelVersion(unix.ByteSliceToString(u.Release[:])), []int{6, 6}) >= 0
}

// notifyingFilter also returns the row of each call, by its number.
func notifyingFilter() (*filter.Filter, map[uint64]*call) {
	const changes = unix.O_ACCMODE | unix.O_CREAT | unix.O_TRUNC
	f, rows := filter.NewNative(), map[uint64]*call{}
	for i := range calls {
		c := &calls[i]
		number, err := seccomp.GetSyscallFromName(c.name)
		switch {
		case err != nil || number < 0:
			continue
		case c.decoding == openFlags:
			f.Add(c.name, seccomp.ActNotify, filter.Masked(uint(c.flags-1), changes, 0))
		case c.op >= Stat && c.op <= Exec:
			c.addTo(f, seccomp.ActNotify)
		default:
			continue
		}
		rows[uint64(number)] = c
	}
	return f, rows
}

// answer serves l until no process is left.
func (t *Tracer) answer(l tracee.Listener) {
	runtime.LockOSThread()
	defer unix.Close(int(l))
	l.HandOver(true)
	var n tracee.Notification
	for last := uint32(0); l.Next(&n); last = n.Thread {
		t.mu.Lock()
		t.info = syscallInfo{arch: n.Arch, number: uint64(n.Number), args: n.Args}
		if a, ok := t.decodeCall(int(n.Thread), t.notified[t.info.number]); ok {
			t.Observer.Access(&a)
		}
		t.mu.Unlock()
		// Threads that take turns run on different cores, and must not be drawn onto one.
		if n.Thread != last {
			l.HandOver(false)
		}
		l.Continue(n.ID)
		if n.Thread != last {
			l.HandOver(true)
		}
	}
}

// restartNotified is for a thread that is about to take a signal. If that cut
// its wait for an answer short, the call would fail with EINTR, as a stat never
// does. It is made to start again instead, as if the signal had come before it.
func (t *Tracer) restartNotified(pid int) {
	c := t.notified[t.info.number]
	if c == nil {
		return
	}
	if c.decoding == openFlags && t.info.arg(c.flags)&(unix.O_NONBLOCK|unix.O_PATH) == 0 {
		// Opening a FIFO or a device may really wait, and then EINTR is right.
		var st unix.Stat_t
		path, _, _ := t.locate(pid, c.file)
		if unix.Stat(ownPath(pid, path), &st) == nil && (st.Mode&unix.S_IFMT == unix.S_IFIFO || st.Mode&unix.S_IFMT == unix.S_IFCHR) {
			return
		}
	}
	setResult(pid, restartAlways)
}

// ownPath makes a path of the thread pid mean the same to the tracer.
func ownPath(pid int, path string) string {
	fds := strings.TrimSuffix(procLink(pid, 0), "0")
	for _, own := range []string{"/proc/self/fd/", "/dev/fd/"} {
		if fd, ok := strings.CutPrefix(path, own); ok {
			return fds + fd
		}
	}
	if path == "/dev/stdin" {
		return fds + "0"
	}
	return path
}
