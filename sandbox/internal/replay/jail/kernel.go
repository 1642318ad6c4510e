package jail

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

var devices = [...]string{"null", "zero", "full", "random", "urandom", "tty"}

// kernelDirs are the detached mounts for /proc, /sys and /dev.
type kernelDirs struct {
	proc, sys int
	devices   [len(devices)]int
}

func newMount(kind string, attributes int) (int, error) {
	context, err := unix.Fsopen(kind, unix.FSOPEN_CLOEXEC)
	if err != nil {
		return -1, err
	}
	defer unix.Close(context)
	if err := unix.FsconfigCreate(context); err != nil {
		return -1, err
	}
	return unix.Fsmount(context, unix.FSMOUNT_CLOEXEC, attributes)
}

// prepareKernelDirs needs the host's mounts in sight: the kernel grants a new
// proc or sysfs only to whoever can see one already.
func prepareKernelDirs(m *mounter) (k kernelDirs) {
	m.do("mount proc", func() (err error) {
		k.proc, err = newMount("proc", inert|unix.MOUNT_ATTR_NOEXEC)
		return err
	})
	var err error
	k.sys, err = newMount("sysfs", inert|readOnly|unix.MOUNT_ATTR_NOEXEC)
	if err != nil {
		k.sys = m.clone("/sys", inert|readOnly) // a new one needs a network namespace of our own
	}
	for i, name := range devices {
		// Read-only still lets a device be written, but not its mode be changed.
		k.devices[i] = m.clone("/dev/"+name, readOnly|unix.MOUNT_ATTR_NOSUID)
	}
	return k
}

func (k *kernelDirs) attach(m *mounter, hostRoot bool) {
	// /dev/shm holds plain files, which can be inputs and outputs.
	m.do("make /dev", func() error { return errors.Join(ensure("/dev", true, 0o755), ensure("/dev/shm", true, 0o1777)) })
	shm := m.clone("/dev/shm", inert)
	m.mount("tmpfs", "/dev", "tmpfs", unix.MS_NOSUID|unix.MS_NOEXEC, "mode=755,size=1m")
	m.attach(shm, "/dev/shm")
	for i, name := range devices {
		m.attach(k.devices[i], "/dev/"+name)
	}
	m.do("fill /dev", func() error {
		return errors.Join(os.Mkdir("/dev/pts", 0o755), os.Symlink("pts/ptmx", "/dev/ptmx"), os.Symlink("/proc/self/fd", "/dev/fd"),
			os.Symlink("/proc/self/fd/0", "/dev/stdin"), os.Symlink("/proc/self/fd/1", "/dev/stdout"), os.Symlink("/proc/self/fd/2", "/dev/stderr"))
	})
	m.mount("devpts", "/dev/pts", "devpts", unix.MS_NOSUID|unix.MS_NOEXEC, "newinstance,ptmxmode=0666,mode=0620")
	m.attach(k.sys, "/sys")
	m.attach(k.proc, "/proc")
	// In a namespace of its own a program would have every capability again.
	m.do("forbid user namespaces", func() error { return os.WriteFile("/proc/sys/user/max_user_namespaces", []byte("0"), 0) })
	guardProc(m, hostRoot)
}

// guardProc closes what the kernel would allow by user id alone. Started by
// root, the program is root to every file in /proc.
func guardProc(m *mounter, hostRoot bool) {
	if !hostRoot {
		for _, path := range []string{"/proc/sys", "/proc/pressure"} {
			if unix.Access(path, unix.F_OK) == nil {
				m.attach(m.clone(path, inert|readOnly), path)
			}
		}
		return
	}
	const mask = "/dev/mask"
	m.do("make a mask", func() error { return unix.Mknod(mask, unix.S_IFREG, 0) })
	defer m.do("remove the mask", func() error { return unix.Unlink(mask) })
	var entries []os.DirEntry
	m.do("list /proc", func() (err error) {
		entries, err = os.ReadDir("/proc")
		return err
	})
	for _, e := range entries {
		path := "/proc/" + e.Name()
		info, err := e.Info()
		switch {
		case err != nil || e.Name() == "1" || e.Type() == os.ModeSymlink:
		case !e.IsDir() && (info.Mode()&0o004 == 0 || e.Name() == "kallsyms" || e.Name() == "keys"):
			m.attach(m.clone(mask, inert|readOnly), path)
		default:
			m.attach(m.clone(path, inert|readOnly), path)
		}
	}
}
