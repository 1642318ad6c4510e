package infolder

import (
	"errors"
	"slices"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/storage/layout"
)

// Objects are read and written through bare descriptors: os.File would triple
// the calls made for a small one.

const (
	// O_DIRECT is content with this alignment on every common disk.
	pageSize = 4096
	// Frames of this size go past the page cache. Filling it costs more than
	// hashing does, and pushes out the pages of the program being recorded.
	directSize = 256 << 10
)

// pageAligned returns an empty slice of *buf that starts at a page and has room
// for the frame of size bytes.
func pageAligned(buf *[]byte, size int) []byte {
	*buf = slices.Grow((*buf)[:0], size+size>>7+3*pageSize)
	skip := -address(*buf) % pageSize
	return (*buf)[skip:skip]
}

func address(b []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(b))) }

func writeFrame(path string, frame []byte) (err error) {
	fd, err := unix.Open(path, unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL|unix.O_CLOEXEC, 0o666)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, unix.Close(fd)) }()
	if len(frame) >= directSize && address(frame)%pageSize == 0 && setFlags(fd, unix.O_DIRECT) == nil {
		// What it leaves, for whatever reason, is written the usual way, which reports any error.
		n, _ := unix.Write(fd, frame[:len(frame)&^(pageSize-1)])
		frame = frame[max(n, 0):]
		if err := setFlags(fd, 0); err != nil {
			return err
		}
	}
	for len(frame) > 0 {
		n, err := unix.Write(fd, frame)
		if err != nil && !errors.Is(err, unix.EINTR) {
			return err
		}
		frame = frame[max(n, 0):]
	}
	return nil
}

func setFlags(fd, flags int) error {
	_, err := unix.FcntlInt(uintptr(fd), unix.F_SETFL, flags)
	return err
}

// openFrame opens the file of an object, and returns its size.
func openFrame(path string) (fd, size int, err error) {
	const flags = unix.O_RDONLY | unix.O_CLOEXEC | unix.O_NONBLOCK
	// Reading should not make the disk write. Only the owner may ask for that.
	fd, err = unix.Open(path, flags|unix.O_NOATIME, 0)
	if errors.Is(err, unix.EPERM) {
		fd, err = unix.Open(path, flags, 0)
	}
	if err != nil {
		return 0, 0, err
	}
	var st unix.Stat_t
	if err = unix.Fstat(fd, &st); err == nil && st.Size > layout.MaxFrameSize {
		err = unix.EFBIG
	}
	if err != nil {
		unix.Close(fd)
	}
	return fd, int(st.Size), err
}

func readFrame(path string, buf *[]byte) error {
	fd, size, err := openFrame(path)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	*buf, err = readRest(fd, slices.Grow((*buf)[:0], size), size)
	return err
}

func readUncached(path string, buf *[]byte) ([]byte, error) {
	fd, size, err := openFrame(path)
	if err != nil {
		return nil, err
	}
	defer unix.Close(fd)
	frame := pageAligned(buf, size)
	if setFlags(fd, unix.O_DIRECT) == nil {
		n, err := unix.Pread(fd, frame[:(size+pageSize)&^(pageSize-1)], 0)
		if n == size || errors.Is(err, unix.EIO) {
			return frame[:size], err
		}
		if err := setFlags(fd, 0); err != nil {
			return nil, err
		}
	}
	// Without direct reads, the most that can be done is to have the kernel forget its copy.
	_ = unix.Fadvise(fd, 0, 0, unix.FADV_DONTNEED)
	return readRest(fd, frame, size)
}

// readRest appends to frame until it has size bytes or the file ends.
func readRest(fd int, frame []byte, size int) ([]byte, error) {
	for len(frame) < size {
		n, err := unix.Pread(fd, frame[len(frame):size], int64(len(frame)))
		if n == 0 || err != nil && !errors.Is(err, unix.EINTR) {
			return frame, err
		}
		frame = frame[:len(frame)+max(n, 0)]
	}
	return frame, nil
}

// buffers recycles the byte slices that frames pass through.
var buffers = sync.Pool{New: func() any { return new([]byte) }}

func getBuffer() *[]byte { return buffers.Get().(*[]byte) }
