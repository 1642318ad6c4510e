package procfs

import (
	"bytes"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// The files of a process that name no path of the host, and so are shown as they are.
var (
	plainFiles = []string{"auxv", "cgroup", "children", "cmdline", "cpuset", "environ", "io", "limits", "loginuid", "oom_score",
		"personality", "sched", "schedstat", "smaps_rollup", "stat", "statm", "wchan"}
	writableFiles = []string{"clear_refs", "comm", "coredump_filter", "mem", "oom_adj", "oom_score_adj"}
	otherFiles    = []string{"cwd", "exe", "fd", "fdinfo", "maps", "mountinfo", "mounts", "net", "root", "smaps", "status", "task"}
)

// processDir is /proc/PID or /proc/PID/task/TID.
func processDir(dir *node, name string) (*node, error) {
	id, ok := number(name)
	n := dir.sub(name, unix.S_IFDIR)
	if !ok || !dir.cfg.Processes.Has(id) || dir.thread != 0 && unix.Access(n.real, unix.F_OK) != nil {
		return nil, unix.ENOENT
	}
	n.thread, n.child = id, processChild
	n.names = func(*node) []string { return slices.Concat(plainFiles, writableFiles, otherFiles) }
	return n, nil
}

func processChild(dir *node, name string) (*node, error) {
	n, cfg := dir.sub(name, unix.S_IFREG), dir.cfg
	switch name {
	case "cwd":
		n.leadTo(cfg.Processes.Cwd(n.thread))
	case "exe":
		n.leadTo(cfg.Processes.Exe(n.thread))
	case "root":
		n.leadTo(cfg.FS.Root)
	case "fd":
		n.kind, n.child, n.names = unix.S_IFDIR, descriptorLink, realNames
	case "fdinfo":
		n.kind, n.names = unix.S_IFDIR, realNames
		n.child = func(dir *node, name string) (*node, error) { return dir.sub(name, unix.S_IFREG), nil }
	case "task":
		n.kind, n.child, n.names = unix.S_IFDIR, processDir, realNames
	case "maps", "smaps":
		n.content = n.maps
	case "status":
		n.content = n.status
	case "mounts", "mountinfo":
		n.content = func() ([]byte, error) { return mountTable(name == "mountinfo"), nil }
	case "net":
		if !cfg.Network {
			return nil, unix.ENOENT
		}
		return publicChild(dir, name)
	default:
		n.writable = slices.Contains(writableFiles, name)
		if !n.writable && !slices.Contains(plainFiles, name) {
			return nil, unix.ENOENT
		}
	}
	return n, nil
}

func (n *node) leadTo(to vfs.Node) {
	n.kind = unix.S_IFLNK
	n.follow = func() (vfs.Node, error) {
		if to == nil {
			return nil, unix.ENOENT
		}
		return to, nil
	}
}

func descriptorLink(dir *node, name string) (*node, error) {
	fd, ok := number(name)
	if !ok {
		return nil, unix.ENOENT
	}
	to, err := dir.cfg.FS.Descriptor(dir.thread, fd)
	if err != nil {
		return nil, unix.ENOENT
	}
	n := dir.sub(name, unix.S_IFLNK)
	n.leadTo(to)
	return n, nil
}

// mapping matches a line of maps that names a file.
var mapping = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?m)^([0-9a-f]+-[0-9a-f]+ .{4} [0-9a-f]+) ([0-9a-f]+):([0-9a-f]+) (\d+) +(/.*)$`)
})

// maps names each mapped file by its path in the package.
func (n *node) maps() ([]byte, error) {
	text, err := os.ReadFile(n.real)
	return mapping().ReplaceAllFunc(text, func(line []byte) []byte {
		parts := mapping().FindStringSubmatch(string(line))
		major, _ := strconv.ParseUint(parts[2], 16, 32)
		minor, _ := strconv.ParseUint(parts[3], 16, 32)
		ino, _ := strconv.ParseUint(parts[4], 10, 64)
		path := parts[5]
		file := n.cfg.FS.Known(unix.Mkdev(uint32(major), uint32(minor)), ino)
		var st unix.Stat_t
		if file == nil && unix.Stat(path, &st) == nil { // an overlay or btrfs gives stat other numbers
			file = n.cfg.FS.Known(st.Dev, st.Ino)
		}
		switch {
		case file != nil && file.Stat(&st) == nil:
			path = strings.ReplaceAll(vfs.LinkText(file), "\n", `\012`)
		case slices.ContainsFunc([]string{"/memfd:", "/SYSV", "/dev/zero", "/anon_hugepage"}, func(own string) bool { return strings.HasPrefix(path, own) }):
			return line
		default:
			path = "/tmp/# (deleted)"
		}
		return fmt.Appendf(nil, "%-72s %s", fmt.Sprintf("%s %02x:%02x %d", parts[1], unix.Major(st.Dev), unix.Minor(st.Dev), st.Ino), path)
	}), err
}

// status shows the recorded user, and no tracer.
func (n *node) status() ([]byte, error) {
	text, err := os.ReadFile(n.real)
	var shown []byte
	who := n.cfg.Processes.User(n.thread)
	for line := range bytes.Lines(text) {
		switch key, _, _ := strings.Cut(string(line), ":"); key {
		case "Uid":
			line = fmt.Appendf(nil, "Uid:\t%d\t%[1]d\t%[1]d\t%[1]d\n", who.UID)
		case "Gid":
			line = fmt.Appendf(nil, "Gid:\t%d\t%[1]d\t%[1]d\t%[1]d\n", who.GID)
		case "Umask":
			line = fmt.Appendf(nil, "Umask:\t%04o\n", n.cfg.Processes.Mask(n.thread))
		case "Groups":
			line = fmt.Appendf(nil, "Groups:\t%s \n", strings.Trim(fmt.Sprint(who.Groups), "[]"))
		case "TracerPid":
			line = []byte("TracerPid:\t0\n")
		}
		shown = append(shown, line...)
	}
	return shown, err
}

func mountTable(long bool) (table []byte) {
	for i, m := range []struct{ point, kind, mode string }{
		{"/", "reprise", "rw"}, {"/proc", "proc", "rw"}, {"/sys", "sysfs", "ro"}, {"/dev/pts", "devpts", "rw"}, {"/dev/shm", "tmpfs", "rw"},
	} {
		if long {
			table = fmt.Appendf(table, "%d 1 0:%d / %s %s - %s %[5]s %[4]s\n", i+1, int(unix.Minor(vfs.Device))+i, m.point, m.mode, m.kind)
		} else {
			table = fmt.Appendf(table, "%s %s %[1]s %[3]s 0 0\n", m.kind, m.point, m.mode)
		}
	}
	return table
}
