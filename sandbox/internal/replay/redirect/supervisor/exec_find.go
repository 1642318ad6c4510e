package supervisor

import (
	"errors"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/sandbox/internal/replay/redirect/loader"
	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// findProgram does what execve does before its point of no return: it follows #!
// lines to an ELF program, and opens that and its interpreter.
func (c *call) findProgram(e *execution) error {
	const maxScripts = 5 // within each other; the kernel's limit
	if c.args[1] == 0 {
		return unix.EFAULT
	}
	file, err := c.fileAs(4, linkFlags)
	if err != nil {
		return err
	}
	given := c.firstPath.text
	e.emptyPath, e.load.Path = c.args[1]+uint64(len(given)), c.execName(given)
	name := e.load.Path
	for range maxScripts + 1 {
		fd, err := c.openProgram(file)
		if err != nil {
			return err
		}
		command, err := loader.ReadScript(hostfs.File(fd))
		if err == nil && command == nil {
			e.exe, e.files = file, []int{fd}
			if err := c.emulate(e, name); err != nil {
				return err
			}
			return c.readImages(e)
		}
		unix.Close(fd)
		if err != nil {
			return err
		}
		// Each interpreter's line takes the place of the first argument, and is followed by its script.
		e.load.Prefix = slices.Concat(command, []string{name}, e.load.Prefix[min(len(e.load.Prefix), 1):])
		name = command[0]
		file, err = c.fs.Get(c, vfs.Query{From: c.Cwd(), Path: name, Follow: true})
		if err != nil {
			return err
		}
	}
	return unix.ELOOP
}

// execName is the kernel's name for a program that may have been given by a descriptor.
func (c *call) execName(path string) string {
	dir := "/dev/fd/" + strconv.Itoa(c.int(0))
	switch {
	case c.int(0) == unix.AT_FDCWD, path != "" && path[0] == '/':
		return path
	case path == "":
		return dir
	}
	return dir + "/" + path
}

func (c *call) openProgram(file vfs.Node) (int, error) {
	switch {
	case file.Kind() == unix.S_IFLNK:
		return -1, unix.ELOOP
	case file.Kind() != unix.S_IFREG:
		return -1, unix.EACCES
	}
	if err := file.Permits(unix.X_OK); err != nil {
		return -1, err
	}
	return file.Open(c, unix.O_RDONLY|unix.O_CLOEXEC)
}

func (c *call) readImages(e *execution) (err error) {
	e.load.Program, err = loader.ReadImage(hostfs.File(e.files[0]))
	if err != nil || e.load.Program.Interpreter == "" {
		return err
	}
	file, err := c.fs.Get(c, vfs.Query{From: c.Cwd(), Path: e.load.Program.Interpreter, Follow: true})
	if err != nil {
		return err
	}
	fd, err := c.openProgram(file)
	if err != nil {
		return err
	}
	e.files = append(e.files, fd)
	e.load.Interpreter, err = loader.ReadImage(hostfs.File(fd))
	if errors.Is(err, unix.ENOEXEC) || err == nil && e.load.Interpreter.Machine != e.load.Program.Machine {
		return unix.ELIBBAD
	}
	return err
}
