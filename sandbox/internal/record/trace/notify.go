package trace

import (
	"os"
	"slices"
	"strings"

	seccomp "github.com/seccomp/libseccomp-golang"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/machine"
	"example.org/reprise/sandbox/internal/harness/filter"
)

// A ptrace stop wakes another core twice, which in a virtual machine costs ten
// times the stop itself. From Linux 6.6 a seccomp notification can hand the
// core over instead. So a second filter, which outranks the first, turns the
// calls that change nothing into notifications. Where that filter cannot be
// had, they remain stops.

// notifies reports whether the notifying filter is worth trying.
func notifies() bool {
	return canRestart && os.Getenv("REPRISE_TRACE") != "ptrace" && isLinux(6, 6)
}

// isLinux reports whether the kernel has at least the given version.
func isLinux(version ...int) bool {
	var u unix.Utsname
	return unix.Uname(&u) == nil && slices.Compare(machine.KernelVersion(unix.ByteSliceToString(u.Release[:])), version) >= 0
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
