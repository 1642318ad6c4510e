package capture

import (
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/record/trace"
)

// walk resolves path as the kernel does, a component at a time, which keeps
// every directory and symlink on the way. The last name need not exist. It
// returns nil if the path leads nowhere, or to what is not recorded.
func (c *Capture) walk(a *trace.Access, path string, follow bool) *node {
	n := c.root
	for links := 0; links <= hostfs.MaxSymlinks; {
		if path = strings.TrimLeft(path, "/"); path == "" {
			return n
		}
		if n.kind != repo.TypeDir {
			return nil
		}
		c.try(n, unix.X_OK)
		name, rest, more := strings.Cut(path, "/")
		switch {
		case name == ".":
		case name == "..":
			if n.parent != nil && (a.Root == "" || n.path() != a.Root) {
				n = n.parent
			}
		case n == c.root && isKernelDir(name) && !isShm(path):
			var ok bool
			rest, ok = c.leaveKernelDir(a, "/"+path, follow)
			if !ok {
				return nil
			}
			links++
		default:
			next := c.child(n, name)
			if next == nil {
				return nil
			}
			if next.kind != repo.TypeSymlink || !more && !follow {
				n = next
				break
			}
			target := next.target()
			if strings.HasPrefix(target, "/") {
				n, target = c.root, a.Root+target
			}
			links++
			if more {
				target += "/" + rest
			}
			rest = target
		}
		path = rest
	}
	return nil
}

func (n *node) target() string {
	if n.original != nil {
		return string(n.original.Target)
	}
	target, _ := hostfs.Readlink(n.path()) // if it is gone, the program's call fails too
	return target
}

// isKernelDir reports whether a name in "/" is one that a re-run gets from its own kernel.
func isKernelDir(name string) bool { return name == "proc" || name == "sys" || name == "dev" }

// isShm reports whether a path from "/" lies in the one part of /dev that holds plain files.
func isShm(path string) bool { return hostfs.Within(path, "dev/shm") }

// leaveKernelDir follows a path under /proc, /sys or /dev to the point where it
// comes back to ordinary files, if it does, and returns what is left of it.
func (c *Capture) leaveKernelDir(a *trace.Access, path string, follow bool) (string, bool) {
	at := ""
	for rest, more := path[1:], true; more; {
		var name string
		name, rest, more = strings.Cut(rest, "/")
		if name == "" || name == "." {
			continue
		}
		if name == ".." {
			at = at[:strings.LastIndexByte(at, '/')]
		} else {
			at += "/" + name
		}
		if more && at == "" || at == "/dev/shm" {
			return at + "/" + rest, true
		}
		if at == "" {
			return "/", true
		}
		if at == "/proc/self" || at == "/proc/thread-self" {
			at = "/proc/" + strconv.Itoa(a.PID)
		}
		if !more && !follow || strings.HasPrefix(at, "/sys") || !leadsOut(at) {
			continue
		}
		target, ok := c.followOut(a, at)
		if ok && more {
			target += "/" + rest
		}
		return target, ok
	}
	if a.Op != trace.Stat && a.Op != trace.Probe && a.Op != trace.Xattr && strings.HasPrefix(at, "/dev/") {
		c.notes.device(at)
	}
	return "", false
}

// followOut returns the path of the file behind one of the kernel's links, if it has one.
func (c *Capture) followOut(a *trace.Access, link string) (string, bool) {
	target, err := hostfs.LinkedPath(link)
	if err != nil && a.Op >= trace.Write {
		c.changeUnlinked(link)
	}
	return target, err == nil && !c.isRedirected(link)
}

// leadsOut reports whether path is one of the kernel's links to a process's files.
func leadsOut(path string) bool {
	switch path {
	case "/dev/fd", "/dev/stdin", "/dev/stdout", "/dev/stderr":
		return true
	}
	slash := strings.LastIndexByte(path, '/')
	dir, name := path[:slash], path[slash+1:]
	return strings.HasPrefix(dir, "/proc/") &&
		(name == "cwd" || name == "root" || name == "exe" || strings.HasSuffix(dir, "/fd") || strings.HasSuffix(dir, "/map_files"))
}
