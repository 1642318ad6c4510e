// Package procfs is /proc under the redirect engine. It shows the run's own
// processes and what describes the machine. Each file is named here, since the
// supervisor opens it with rights that the program may lack.
package procfs

import (
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// Processes are those of the run.
type Processes interface {
	// Has reports whether a process or thread is the run's.
	Has(id int) bool
	List() []int
	// Exe and Cwd return nil for a thread that has none.
	Exe(thread int) vfs.Node
	Cwd(thread int) vfs.Node
	Mask(thread int) uint32 // its umask
	User(thread int) vfs.User
}

// Config describes what /proc is to show.
type Config struct {
	FS        *vfs.FS
	Processes Processes
	Hostname  string
	Network   bool // the host's
}

// New returns the directory, to be mounted.
func New(cfg Config) vfs.Mountable {
	return &node{cfg: &cfg, real: "/proc", kind: unix.S_IFDIR, child: topChild, names: topNames}
}

var machineFiles = []string{"buddyinfo", "cgroups", "cmdline", "cpuinfo", "crypto", "devices", "diskstats", "filesystems", "interrupts",
	"loadavg", "meminfo", "misc", "modules", "partitions", "softirqs", "stat", "swaps", "uptime", "version", "vmstat", "zoneinfo", "sys"}

func topNames(dir *node) []string {
	names := slices.Concat(machineFiles, []string{"mounts", "net", "self", "thread-self"})
	for _, pid := range dir.cfg.Processes.List() {
		names = append(names, strconv.Itoa(pid))
	}
	return names
}

func topChild(dir *node, name string) (*node, error) {
	switch name {
	case "self":
		return dir.link(name, func(c vfs.Caller) string { return strconv.Itoa(c.Process()) }), nil
	case "thread-self":
		return dir.link(name, func(c vfs.Caller) string { return strconv.Itoa(c.Process()) + "/task/" + strconv.Itoa(c.Thread()) }), nil
	case "mounts", "net":
		return dir.link(name, func(vfs.Caller) string { return "self/" + name }), nil
	}
	if slices.Contains(machineFiles, name) {
		return publicChild(dir, name)
	}
	return processDir(dir, name)
}

// publicChild shows a file or tree of the host's, as far as every user may read it.
func publicChild(dir *node, name string) (*node, error) {
	n := dir.sub(name, 0)
	var st unix.Stat_t
	if err := unix.Lstat(n.real, &st); err != nil {
		return nil, err
	}
	n.kind, n.public = st.Mode&unix.S_IFMT, true
	switch {
	case n.kind == unix.S_IFDIR:
		n.child, n.names = publicChild, realNames
	case n.kind != unix.S_IFREG:
		return nil, unix.ENOENT
	case n.real == "/proc/sys/kernel/hostname":
		n.content = func() ([]byte, error) { return []byte(dir.cfg.Hostname + "\n"), nil }
	}
	return n, nil
}

func realNames(dir *node) []string {
	f, err := os.Open(dir.real)
	if err != nil {
		return nil // its process has ended
	}
	defer f.Close()
	names, _ := f.Readdirnames(0) // those read will do
	return names
}

// number parses a name as the kernel does, which takes no sign and no leading zero.
func number(name string) (int, bool) {
	n, err := strconv.Atoi(name)
	return n, err == nil && n >= 0 && !strings.HasPrefix(name, "+") && (name == "0" || name[0] != '0')
}
