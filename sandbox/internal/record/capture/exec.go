package capture

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"io"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/record/trace"
)

// maxInterpreters covers the kernel's five levels of scripts and an ELF loader.
const maxInterpreters = 7

// exec keeps a program and the interpreters that the kernel opens for it.
func (c *Capture) exec(a *trace.Access, n *node) {
	var interpreter string
	switch {
	case n == nil && (strings.HasPrefix(a.Path, "/proc/") || strings.HasPrefix(a.Path, "/dev/fd/")):
		// A memfd or a deleted file: only its descriptor leads there.
		own := "/proc/" + strconv.Itoa(a.PID) + "/"
		path := strings.NewReplacer("/proc/self/", own, "/dev/", own).Replace(a.Path)
		if fd, err := unix.Open(path, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0); err == nil {
			interpreter = readInterpreter(hostfs.File(fd))
			unix.Close(fd)
		}
	case n == nil || n.kind != repo.TypeFile:
		return
	default:
		interpreter = c.load(n)
		c.noteCode(a.Path, n, true)
		if n.original == nil || n.original.RunMode()&0o100 != 0 {
			c.processes.exec(a.PID, n.path())
			c.lineage.Exec(a.PID, a.Argv)
			c.lineage.Read(a.PID, n.path())
		}
	}
	for range maxInterpreters {
		if interpreter == "" {
			return
		}
		if interpreter[0] != '/' {
			interpreter = "/proc/self/cwd/" + interpreter
		}
		if n = c.walk(a, interpreter, true); n == nil || n.kind != repo.TypeFile {
			return
		}
		interpreter = c.load(n)
		c.lineage.Read(a.PID, n.path())
	}
}

// load keeps an executable file and returns its interpreter, if it has one.
func (c *Capture) load(n *node) string {
	unchanged := n.original != nil && !n.inode.dirty
	if unchanged && n.inode.interpreter != nil {
		return *n.inode.interpreter
	}
	if n.original != nil {
		c.try(n, unix.X_OK)
		c.open(n)
		if e := &n.original.Entry; e.Mode&unix.S_ISUID != 0 && e.UID != c.euid || e.Mode&unix.S_ISGID != 0 && c.euid != 0 {
			c.notes.add("setuid", n.path(), "is setuid or setgid, and gets no privilege while recorded or re-run")
		}
	}
	f, err := hostfs.Open(n.path())
	if err != nil {
		if hostfs.Access(n.path(), unix.X_OK) {
			c.notes.unkept(n.path(), err)
		}
		return ""
	}
	defer f.Close()
	interpreter := readInterpreter(f)
	if unchanged {
		n.inode.interpreter = &interpreter
	}
	return interpreter
}

// readInterpreter reads only what the kernel does. elf.NewFile would also
// parse every section, and refuse some programs that run.
func readInterpreter(f io.ReaderAt) string {
	var buf [256]byte // BINPRM_BUF_SIZE
	n, _ := f.ReadAt(buf[:], 0)
	if line, isScript := bytes.CutPrefix(buf[:n], []byte("#!")); isScript {
		line = bytes.TrimLeft(line, " \t")
		if end := bytes.IndexAny(line, " \t\n\x00"); end >= 0 {
			line = line[:end]
		}
		return string(line)
	}
	if !bytes.HasPrefix(buf[:n], []byte(elf.ELFMAG)) {
		return ""
	}
	offset, size := findLoader(f, elf.Class(buf[elf.EI_CLASS]))
	path := make([]byte, min(size, unix.PathMax))
	n, _ = f.ReadAt(path, int64(offset))
	path, _, _ = bytes.Cut(path[:n], []byte{0})
	return string(path)
}

// findLoader returns the place of the PT_INTERP segment, or zeros.
func findLoader(f io.ReaderAt, class elf.Class) (offset, size uint64) {
	if class == elf.ELFCLASS32 {
		header, _ := readAt[elf.Header32](f, 0)
		for i := range uint64(header.Phnum) {
			if p, ok := readAt[elf.Prog32](f, uint64(header.Phoff)+i*uint64(header.Phentsize)); !ok || elf.ProgType(p.Type) == elf.PT_INTERP {
				return uint64(p.Off), uint64(p.Filesz)
			}
		}
		return 0, 0
	}
	header, _ := readAt[elf.Header64](f, 0)
	for i := range uint64(header.Phnum) {
		if p, ok := readAt[elf.Prog64](f, header.Phoff+i*uint64(header.Phentsize)); !ok || elf.ProgType(p.Type) == elf.PT_INTERP {
			return p.Off, p.Filesz
		}
	}
	return 0, 0
}

func readAt[T elf.Header32 | elf.Header64 | elf.Prog32 | elf.Prog64](f io.ReaderAt, offset uint64) (value T, ok bool) {
	err := binary.Read(io.NewSectionReader(f, int64(offset), 64), binary.NativeEndian, &value)
	return value, err == nil
}
