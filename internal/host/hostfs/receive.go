package hostfs

import "golang.org/x/sys/unix"

// Receive reads one byte from a Unix socket, and up to most descriptors that came with it.
func Receive(socket, most int) (with byte, fds []int, err error) {
	first, control := make([]byte, 1), make([]byte, unix.CmsgSpace(4*most))
	var size int
	err = Retry(func() (err error) {
		_, size, _, _, err = unix.Recvmsg(socket, first, control, unix.MSG_CMSG_CLOEXEC)
		return err
	})
	if err != nil || size == 0 {
		return 0, nil, err
	}
	messages, err := unix.ParseSocketControlMessage(control[:size])
	if err != nil {
		return 0, nil, err
	}
	fds, err = unix.ParseUnixRights(&messages[0])
	return first[0], fds, err
}
