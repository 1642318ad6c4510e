package jail

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/filter"
	"example.org/reprise/sandbox/internal/harness/program"
)

// isolate sets up the namespaces other than that of mounts.
func (p *initProcess) isolate() error {
	const maxHostname = 64
	if err := unix.Sethostname([]byte(p.Hostname[:min(len(p.Hostname), maxHostname)])); err != nil {
		return fmt.Errorf("set the host name: %w", err)
	}
	if p.Network {
		return nil
	}
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return fmt.Errorf("bring up loopback: %w", err)
	}
	defer unix.Close(fd)
	request, err := unix.NewIfreq("lo")
	if err == nil {
		request.SetUint16(unix.IFF_UP | unix.IFF_LOOPBACK | unix.IFF_RUNNING)
		err = unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, request)
	}
	if err != nil {
		return fmt.Errorf("bring up loopback: %w", err)
	}
	return p.listenForProxy()
}

// listenForProxy makes a socket of this network, on which the parent can answer from outside it.
func (p *initProcess) listenForProxy() error {
	if p.ProxyPort == 0 {
		return nil
	}
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err == nil {
		err = errors.Join(unix.Bind(fd, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}, Port: p.ProxyPort}), unix.Listen(fd, unix.SOMAXCONN))
	}
	if err != nil {
		return fmt.Errorf("listen for the proxy: %w", err)
	}
	p.proxy = fd
	return nil
}

// dropPrivileges leaves this thread, and so the program, no capability and no
// way to one. Init's other threads keep theirs, and are closed to ptrace.
func dropPrivileges() error {
	return errors.Join(program.DropCapabilities(), unix.Prctl(unix.PR_SET_DUMPABLE, 0, 0, 0, 0))
}

// denyList refuses the calls that no namespace confines, or that open much of
// the kernel and that a computation can do without.
func denyList(asRoot bool) *filter.Filter {
	const low32 = 1<<32 - 1
	f := filter.New()
	for _, name := range []string{
		"add_key", "keyctl", "request_key", "syslog", "acct", "quotactl", "swapon", "swapoff", "reboot", "vhangup",
		"kexec_load", "kexec_file_load", "init_module", "finit_module", "delete_module",
		"bpf", "perf_event_open", "userfaultfd", "fanotify_init", "open_by_handle_at",
		"mount", "umount2", "pivot_root", "chroot", "setns", "fsopen", "fspick", "move_mount",
	} {
		f.Add(name, filter.Errno(unix.EPERM))
	}
	f.Add("ioctl", filter.Errno(unix.EPERM), filter.Masked(1, low32, unix.TIOCSTI))
	f.Add("ioctl", filter.Errno(unix.EPERM), filter.Masked(1, low32, unix.TIOCLINUX))
	f.Add("socket", filter.Errno(unix.EAFNOSUPPORT), filter.Masked(0, low32, unix.AF_VSOCK)) // reaches a hypervisor from any namespace
	if asRoot {
		// As identityFilter does for 64-bit programs.
		for _, name := range []string{"fchownat", "chown32", "lchown32", "fchown32"} {
			f.Add(name, filter.Errno(0))
		}
	}
	return f
}
