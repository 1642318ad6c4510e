package vfs

import (
	"errors"

	"golang.org/x/sys/unix"
)

// openFIFO opens a FIFO, and waits for its other end as open would. It never
// blocks in the kernel, where nothing could end the wait when the program gets a signal.
func openFIFO(c Caller, flags int, with func(func(path string) error) error) (fd int, err error) {
	open := func() error {
		return with(func(path string) (err error) {
			fd, err = unix.Open(path, flags|unix.O_NONBLOCK, 0)
			return err
		})
	}
	err = open()
	if flags&unix.O_NONBLOCK != 0 {
		return fd, err
	}
	switch {
	case errors.Is(err, unix.ENXIO): // there is no reader yet
		gone := c.Await(func() bool {
			err = open()
			return !errors.Is(err, unix.ENXIO)
		})
		if gone != nil {
			return -1, gone
		}
	case err == nil && flags&unix.O_ACCMODE == unix.O_RDONLY:
		if gone := c.Await(func() bool { return hasHadWriter(fd) }); gone != nil {
			unix.Close(fd)
			return -1, gone
		}
	}
	if err != nil {
		return -1, err
	}
	return fd, unix.SetNonblock(fd, false)
}

// hasHadWriter reports whether a writer has had the FIFO open since its reader fd was opened.
func hasHadWriter(fd int) bool {
	// poll tells of data, and of a writer that has come and gone.
	polled := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
	if n, _ := unix.Poll(polled, 0); n > 0 {
		return true
	}
	// tee takes nothing out, and tells an empty pipe with a writer from one without.
	var pipe [2]int
	if unix.Pipe2(pipe[:], unix.O_CLOEXEC) != nil {
		return false
	}
	defer unix.Close(pipe[0])
	defer unix.Close(pipe[1])
	n, err := unix.Tee(fd, pipe[1], 1, unix.SPLICE_F_NONBLOCK)
	return n > 0 || errors.Is(err, unix.EAGAIN)
}
