package hostfs

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// File is a bare descriptor. An os.File costs five more calls to open, which
// shows when a run reads tens of thousands of small files.
type File int

// Close closes a file that was only read.
func (f File) Close() { unix.Close(int(f)) }

// ReadAt implements io.ReaderAt.
func (f File) ReadAt(p []byte, offset int64) (int, error) {
	done := 0
	for done < len(p) {
		n, err := unix.Pread(int(f), p[done:], offset+int64(done))
		switch {
		case errors.Is(err, unix.EINTR):
		case err != nil:
			return done, err
		case n == 0:
			return done, io.EOF
		default:
			done += n
		}
	}
	return done, nil
}

// WriteAt implements io.WriterAt.
func (f File) WriteAt(p []byte, offset int64) (int, error) {
	done := 0
	for done < len(p) {
		n, err := unix.Pwrite(int(f), p[done:], offset+int64(done))
		if err != nil && !errors.Is(err, unix.EINTR) {
			return done, err
		}
		done += max(n, 0)
	}
	return done, nil
}

// Listing lists a directory in the kernel's order, with "." and ".." wherever it puts them.
func (f File) Listing() (names []string, err error) {
	const length, name = unsafe.Offsetof(unix.Dirent{}.Reclen), unsafe.Offsetof(unix.Dirent{}.Name)
	var buf [32 << 10]byte
	for {
		n, err := unix.Getdents(int(f), buf[:])
		if errors.Is(err, unix.EINTR) {
			continue
		}
		if err != nil || n == 0 {
			return names, err
		}
		for rest := buf[:n]; len(rest) > 0; rest = rest[binary.NativeEndian.Uint16(rest[length:]):] {
			names = append(names, unix.ByteSliceToString(rest[name:]))
		}
	}
}

// Names is Listing without "." and "..".
func (f File) Names() ([]string, error) {
	names, err := f.Listing()
	return slices.DeleteFunc(names, IsDot), err
}

// IsDot reports whether name is "." or "..".
func IsDot(name string) bool { return name == "." || name == ".." }

// Xattr is an extended attribute.
type Xattr struct{ Name, Value string }

// UserXattrs returns the attributes in the user namespace, sorted by name. The
// other namespaces belong to the host and cannot be set without privilege.
func (f File) UserXattrs() ([]Xattr, error) {
	list, err := sized(func(buf []byte) (int, error) { return unix.Flistxattr(int(f), buf) })
	if errors.Is(err, errors.ErrUnsupported) {
		return nil, nil
	}
	var attrs []Xattr
	for name := range strings.SplitSeq(list, "\x00") {
		if !strings.HasPrefix(name, "user.") {
			continue
		}
		value, err := sized(func(buf []byte) (int, error) { return unix.Fgetxattr(int(f), name, buf) })
		if errors.Is(err, unix.ENODATA) {
			continue
		}
		if err != nil {
			return nil, err
		}
		attrs = append(attrs, Xattr{name, value})
	}
	slices.SortFunc(attrs, func(a, b Xattr) int { return strings.Compare(a.Name, b.Name) })
	return attrs, err
}

// sized makes a call that tells its result's size when given no buffer.
func sized(call func(buf []byte) (int, error)) (string, error) {
	for {
		n, err := call(nil)
		if err != nil || n == 0 {
			return "", err
		}
		buf := make([]byte, n)
		n, err = call(buf)
		if err == nil {
			return string(buf[:n]), nil
		}
		if !errors.Is(err, unix.ERANGE) {
			return "", err
		}
	}
}

// Holes returns the offset and length of up to limit holes in a file.
func (f File) Holes(size int64, limit int) (holes [][2]int64) {
	for offset := int64(0); offset < size && len(holes) < limit; {
		start, err := unix.Seek(int(f), offset, unix.SEEK_HOLE)
		if err != nil || start >= size {
			break
		}
		offset, err = unix.Seek(int(f), start, unix.SEEK_DATA)
		if err != nil && !errors.Is(err, unix.ENXIO) {
			break
		}
		if err != nil || offset > size {
			offset = size
		}
		holes = append(holes, [2]int64{start, offset - start})
	}
	return holes
}
