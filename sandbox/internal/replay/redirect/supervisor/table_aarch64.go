package supervisor

import "golang.org/x/sys/unix"

// arm64Rows are those that differ on arm64.
func arm64Rows() []row {
	onlyNote := func(*call, *registers) {}
	return []row{
		// When a clone3 has been made a clone, the filter is asked again, with the first argument
		// that the thread gave: an address. So it cannot refuse by the flags, and the handler does.
		{name: "clone", stop: (*call).clone, policy: policy{when(allow, masked(0, namespaceFlags|unix.CLONE_UNTRACED, 0)), otherwise(stop)}},

		{name: "epoll_pwait", noted: true, stop: onlyNote, policy: policy{when(allow, equals(3, 0)), otherwise(stop)}},
		{name: "epoll_pwait2 rt_sigtimedwait io_getevents", noted: true, stop: onlyNote, policy: always(stop)},
		{name: "semop semtimedop", noted: true, answer: (*call).useIPC, mayWait: true},
	}
}
