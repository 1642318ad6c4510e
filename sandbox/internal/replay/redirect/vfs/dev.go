package vfs

import (
	"errors"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

// mountDev makes a /dev with the harmless devices, and the run's own terminals.
func (fs *FS) mountDev() error {
	// /dev/shm holds plain files, which can be inputs and outputs.
	shm, err := fs.EnsureDir("/dev/shm", 0o1777)
	if err != nil && !errors.Is(err, unix.EBUSY) {
		return err
	}
	if err != nil {
		shm = fs.Touch("/dev/shm") // the user has granted one
	}
	dev := fs.newInode(unix.S_IFDIR | 0o755)
	dev.nlink = 2
	if mountable, ok := shm.(Mountable); ok {
		dev.mount("shm", mountable)
	}
	for _, name := range []string{"null", "zero", "full", "random", "urandom"} {
		if n, err := fs.Host("/dev/"+name, false); err == nil && n.kind == unix.S_IFCHR {
			n.root.device = true
			dev.mount(name, n)
		}
	}
	for name, target := range map[string]string{"fd": "/proc/self/fd", "stdin": "/proc/self/fd/0", "stdout": "/proc/self/fd/1", "stderr": "/proc/self/fd/2"} {
		link := fs.newInode(unix.S_IFLNK | 0o777)
		link.target, link.size, link.nlink = target, int64(len(target)), 1
		dev.mount(name, link)
	}
	const ttyMajor = 5
	dev.mount("tty", &device{fs: fs, ino: fs.NewIno(), mode: unix.S_IFCHR | 0o666, number: unix.Mkdev(ttyMajor, 0), open: fs.openControlling})
	dev.mount("ptmx", &device{fs: fs, ino: fs.NewIno(), mode: unix.S_IFCHR | 0o666, number: unix.Mkdev(ttyMajor, 2), open: fs.openMaster})
	fs.pts = &ptsDir{device{fs: fs, ino: fs.NewIno(), mode: unix.S_IFDIR | 0o755}}
	dev.mount("pts", fs.pts)
	fs.top.mount("dev", dev)
	return nil
}

// MountDevice puts a device of the host, which the user has granted, at a clean, absolute path.
func (fs *FS) MountDevice(at, hostPath string) error {
	n, err := fs.Host(hostPath, false)
	if err != nil {
		return err
	}
	n.root.device, n.root.granted = true, true
	return fs.Mount(at, n)
}

// IsGrantedDevice reports whether n came from [FS.MountDevice].
func IsGrantedDevice(n Node) bool {
	h, ok := n.(*hostNode)
	return ok && h.root.granted
}

// device is a device whose opening takes more than a path.
type device struct {
	Place
	ReadOnly
	fs     *FS
	ino    uint64
	mode   uint32
	number uint64
	open   func(c Caller, flags int) (int, error)
}

func (d *device) Kind() uint32                        { return d.mode & unix.S_IFMT }
func (d *device) Permits(uint32) error                { return nil }
func (d *device) Open(c Caller, f int) (int, error)   { return d.open(c, f) }
func (d *device) Target(Caller) (string, error)       { return "", unix.EINVAL }
func (d *device) Lookup(Caller, string) (Node, error) { return nil, unix.ENOTDIR }
func (d *device) List(Caller) ([]Dirent, error)       { return nil, unix.ENOTDIR }

func (d *device) Stat(st *unix.Stat_t) error {
	*st = unix.Stat_t{Dev: Device, Ino: d.ino, Mode: d.mode, Nlink: 1, Uid: d.fs.UID, Gid: d.fs.GID, Rdev: d.number, Blksize: 1024}
	return nil
}

func (d *device) StatFS(st *unix.Statfs_t) error {
	*st = unix.Statfs_t{Type: unix.DEVPTS_SUPER_MAGIC, Bsize: 4096, Namelen: maxName}
	return nil
}

// ptsDir lists the run's own terminals, and none of the user's.
type ptsDir struct{ device }

// terminal is the program's side of a pseudo-terminal. It is held by an O_PATH
// descriptor, since its number may go to a terminal of the user's once it is closed.
type terminal struct {
	fd   int
	stat unix.Stat_t
}

func (d *ptsDir) Lookup(_ Caller, name string) (Node, error) {
	number, err := strconv.ParseUint(name, 10, 32)
	t := d.fs.terminals[uint32(number)]
	if err != nil || t == nil || unix.Fstat(t.fd, &t.stat) != nil || t.stat.Nlink == 0 {
		return nil, unix.ENOENT
	}
	return &hostNode{Place: Place{d, name}, root: &hostRoot{fs: d.fs, writable: true, own: true},
		kind: unix.S_IFCHR, link: hostfs.FDPath(t.fd), seen: new(t.stat)}, nil
}

func (d *ptsDir) List(c Caller) ([]Dirent, error) {
	list := Dots(d)
	for _, number := range slices.Sorted(maps.Keys(d.fs.terminals)) {
		name := strconv.Itoa(int(number))
		if n, err := d.Lookup(c, name); err == nil {
			list = append(list, dirent(name, n))
		}
	}
	return list, nil
}

const ptsMajor = 136

// AddTerminal makes the pseudo-terminal at a path of the host one of the run's own. Any other file is passed over.
func (fs *FS) AddTerminal(path string) {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return
	}
	t := &terminal{fd: fd}
	if unix.Fstat(fd, &t.stat) != nil || t.stat.Mode&unix.S_IFMT != unix.S_IFCHR || unix.Major(t.stat.Rdev) != ptsMajor {
		unix.Close(fd)
		return
	}
	number := unix.Minor(t.stat.Rdev)
	if old := fs.terminals[number]; old != nil {
		unix.Close(old.fd)
	}
	fs.terminals[number] = t
}

func (fs *FS) openMaster(_ Caller, flags int) (int, error) {
	fd, err := unix.Open("/dev/ptmx", flags, 0)
	if err != nil {
		return -1, err
	}
	if number, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN); err == nil {
		fs.AddTerminal("/dev/pts/" + strconv.Itoa(int(number)))
	}
	return fd, nil
}

func (fs *FS) openControlling(c Caller, flags int) (int, error) {
	stat, _ := os.ReadFile("/proc/" + strconv.Itoa(c.Thread()) + "/stat") // then it has no terminal
	const ttyField = 4                                                    // after the name
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
	if len(fields) <= ttyField {
		return -1, unix.ENXIO
	}
	number, _ := strconv.ParseUint(fields[ttyField], 10, 32)
	n, err := fs.pts.Lookup(c, strconv.Itoa(int(unix.Minor(number))))
	if err != nil || unix.Major(number) != ptsMajor {
		return -1, unix.ENXIO
	}
	return n.Open(c, flags)
}
