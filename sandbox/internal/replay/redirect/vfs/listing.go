package vfs

import (
	"bytes"
	"strconv"

	"golang.org/x/sys/unix"
)

// A program reads a directory from where its descriptor stands, and shares that
// place with every copy of the descriptor. We cannot move it, only read it. So
// the real position is set once, to a token, under which we keep the true one.
// Any other position was set by the program, and counts the names from the start.
const (
	firstToken = 1 << 30
	tokens     = 1 << 30
)

// cursor is a listing that is being read.
type cursor struct {
	rest   []Dirent
	next   int64 // the position of rest[0]
	missed bool  // by the last sweep
}

// openDir returns a stand-in for a directory, with a new token. Its listing starts at the given position.
func (fs *FS) openDir(n Node, flags int, at int64) (fd int, err error) {
	lasting := lastingStandIn(n)
	path := ""
	if lasting != nil {
		path = *lasting
	}
	fresh := path == ""
	if fresh {
		path = fs.newName(fs.TokenDir)
		if err := unix.Mkdir(path, 0o700); err != nil {
			return -1, err
		}
	}
	fd, err = unix.Open(path, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC|flags&unix.O_NONBLOCK, 0)
	if err == nil && fresh {
		err = fs.give(fd, opened{node: n, standIn: true})
	}
	if err != nil {
		return -1, err
	}
	fs.sweepIfDue()
	fs.lastToken = (fs.lastToken + 1) % tokens
	token := firstToken + fs.lastToken
	delete(fs.cursors, token)
	if at > 0 {
		fs.cursors[token] = &cursor{next: -at}
	}
	if _, err := unix.Seek(fd, token, unix.SEEK_SET); err != nil {
		unix.Close(fd)
		return -1, err
	}
	if lasting != nil {
		*lasting = path
	} else {
		_ = unix.Rmdir(path) // what is left goes with its folder
	}
	return fd, nil
}

// lastingStandIn returns where a directory keeps the path of its stand-in, or nil if it
// gets a new one each time. Locks are taken on the stand-in, so it stays while the directory does.
func lastingStandIn(n Node) *string {
	switch dir := n.(type) {
	case *inode:
		if dir.nlink > 0 {
			return &dir.dir.standIn
		}
	case *hostNode:
		return &dir.standIn
	}
	return nil
}

// release is for a directory that has been removed.
func (d *directory) release() {
	if d.standIn != "" {
		_ = unix.Rmdir(d.standIn) // what is left goes with its folder
	}
	d.mirror.remove()
}

// ReadDir passes the next names of an open directory to add, each with the position
// after it, until add returns false. If the program has moved the descriptor, it
// is given a new one of the same number through replace.
func (fs *FS) ReadDir(c Caller, fd int, replace func(fresh int, closeOnExec bool) error, add func(e Dirent, next int64) bool) error {
	dir, err := fs.Descriptor(c.Thread(), fd)
	if err != nil {
		return err
	}
	if !isDir(dir) {
		return unix.ENOTDIR
	}
	position, flags, err := describeDescriptor(c.Thread(), fd)
	if err != nil {
		return err
	}
	if err := dir.Permits(unix.R_OK); err != nil && position >= firstToken && fs.cursors[position] == nil {
		return unix.EBADF // so it was opened with O_PATH
	}
	if position < firstToken {
		fresh, err := fs.openDir(dir, flags, position)
		if err != nil {
			return err
		}
		defer unix.Close(fresh)
		if err := replace(fresh, flags&unix.O_CLOEXEC != 0); err != nil {
			return err
		}
		position = firstToken + fs.lastToken
	}
	cur := fs.cursors[position]
	if cur == nil || cur.next < 0 {
		cur, err = startListing(c, dir, cur)
		if err != nil {
			return err
		}
		fs.cursors[position] = cur
	}
	for len(cur.rest) > 0 && add(cur.rest[0], cur.next+1) {
		cur.rest, cur.next = cur.rest[1:], cur.next+1
	}
	if len(cur.rest) == 0 {
		cur.rest = nil
	}
	return nil
}

// startListing takes the names once, so that positions hold while names come and
// go. A cursor that has not started holds its position, negated.
func startListing(c Caller, dir Node, unstarted *cursor) (*cursor, error) {
	list, err := dir.List(c)
	cur := &cursor{}
	if unstarted != nil {
		cur.next = min(-unstarted.next, int64(len(list)))
	}
	cur.rest = list[cur.next:]
	return cur, err
}

// describeDescriptor reads the position and the flags of a thread's descriptor.
func describeDescriptor(thread, fd int) (position int64, flags int, err error) {
	info, err := unix.Open("/proc/"+strconv.Itoa(thread)+"/fdinfo/"+strconv.Itoa(fd), unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return 0, 0, unix.EBADF
	}
	defer unix.Close(info)
	var buf [64]byte
	n, _ := unix.Read(info, buf[:])
	fields := bytes.Fields(buf[:max(n, 0)]) // pos: N flags: N
	if len(fields) < 4 {
		return 0, 0, unix.EBADF
	}
	position, _ = strconv.ParseInt(string(fields[1]), 10, 64)
	octal, _ := strconv.ParseInt(string(fields[3]), 8, 64)
	return position, int(octal), nil
}
