package tracee

import (
	"errors"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Notification is struct seccomp_notif: a call that waits for its answer.
type Notification struct {
	ID          uint64
	Thread      uint32
	_           uint32
	Number      int32
	Arch        uint32
	Instruction uint64
	Args        [6]uint64
}

// response is struct seccomp_notif_resp.
type response struct {
	id    uint64
	value int64
	errno int32
	flags uint32
}

// addition is struct seccomp_notif_addfd.
type addition struct {
	id                        uint64
	flags, from, to, newFlags uint32
}

// Listener is the descriptor that notifications come from.
type Listener int

func (l Listener) ioctl(request uintptr, arg unsafe.Pointer) bool {
	_, _, errno := unix.RawSyscall(unix.SYS_IOCTL, uintptr(l), request, uintptr(arg))
	return errno == 0
}

// HandOver says whether a thread that is woken takes its waker's core. It works from Linux 6.6.
func (l Listener) HandOver(on bool) {
	var flags uintptr
	if on {
		flags = unix.SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP
	}
	_, _, _ = unix.RawSyscall(unix.SYS_IOCTL, uintptr(l), unix.SECCOMP_IOCTL_NOTIF_SET_FLAGS, flags) // only slower without
}

// Next waits for a notification. It returns false once the last process has gone.
// Only one goroutine at a time may call it.
func (l Listener) Next(n *Notification) bool { return l.NextUntil(-1, n) }

// NextUntil is Next, but it also returns false once the descriptor stop is readable.
func (l Listener) NextUntil(stop int, n *Notification) bool {
	fds := [2]unix.PollFd{{Fd: int32(l), Events: unix.POLLIN}, {Fd: int32(stop), Events: unix.POLLIN}}
	for {
		// Receiving alone would sleep for ever after the last process, before Linux 6.11.
		fds[0].Revents = 0
		_, _ = unix.Ppoll(fds[:], nil, nil) // interrupted, it leaves no events
		*n = Notification{}
		switch {
		case fds[0].Revents&unix.POLLIN != 0:
			if l.ioctl(unix.SECCOMP_IOCTL_NOTIF_RECV, unsafe.Pointer(n)) { // or a signal has come first
				return true
			}
		case fds[0].Revents&(unix.POLLHUP|unix.POLLNVAL) != 0, fds[1].Revents != 0:
			return false
		}
	}
}

// Receive is Next for Linux 6.11 and later. It spares a call, and any number of goroutines may be in it.
func (l Listener) Receive(n *Notification) bool {
	for {
		*n = Notification{}
		if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(l), unix.SECCOMP_IOCTL_NOTIF_RECV, uintptr(unsafe.Pointer(n))); errno == 0 {
			return true
		}
		fds := []unix.PollFd{{Fd: int32(l)}}
		if ready, _ := unix.Poll(fds, 0); ready > 0 { // or a signal has come first
			return false
		}
	}
}

// Waits reports whether a call still waits for its answer. A signal ends the wait.
func (l Listener) Waits(id uint64) bool {
	return l.ioctl(unix.SECCOMP_IOCTL_NOTIF_ID_VALID, unsafe.Pointer(&id))
}

// Continue lets the kernel make the call. It reports whether the call still waited.
func (l Listener) Continue(id uint64) bool {
	return l.ioctl(unix.SECCOMP_IOCTL_NOTIF_SEND, unsafe.Pointer(&response{id: id, flags: unix.SECCOMP_USER_NOTIF_FLAG_CONTINUE}))
}

// Return ends the call with a value, or with errno unless that is 0. It reports whether the call still waited.
func (l Listener) Return(id uint64, value int64, errno unix.Errno) bool {
	return l.ioctl(unix.SECCOMP_IOCTL_NOTIF_SEND, unsafe.Pointer(&response{id: id, value: value, errno: -int32(errno)}))
}

// Gift is a descriptor of this process, for the thread whose call waits.
type Gift struct {
	FD          int
	CloseOnExec bool
	Replace     bool // it takes the number As, and not the lowest free one
	As          int
	Return      bool // its number is the call's result
}

// Give hands a descriptor over, and returns its number there. With Return, the
// calling thread must take no signal meanwhile: the kernel would end the call with 0.
func (l Listener) Give(id uint64, g Gift) (int, error) {
	a := addition{id: id, from: uint32(g.FD)}
	if g.CloseOnExec {
		a.newFlags = unix.O_CLOEXEC
	}
	if g.Replace {
		a.flags, a.to = unix.SECCOMP_ADDFD_FLAG_SETFD, uint32(g.As)
	}
	if g.Return {
		a.flags |= unix.SECCOMP_ADDFD_FLAG_SEND
	}
	fd, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(l), unix.SECCOMP_IOCTL_NOTIF_ADDFD, uintptr(unsafe.Pointer(&a)))
	if errno != 0 {
		return -1, errno
	}
	return int(fd), nil
}

// CanReturnDescriptors reports whether the kernel knows a Gift's Return, as it does from Linux 5.14.
func (l Listener) CanReturnDescriptors() bool {
	_, err := l.Give(0, Gift{FD: int(l), Return: true})
	return errors.Is(err, unix.ENOENT) // it has got as far as looking for the call
}
