package jail

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"
)

const (
	inert    = unix.MOUNT_ATTR_NOSUID | unix.MOUNT_ATTR_NODEV
	readOnly = unix.MOUNT_ATTR_RDONLY
)

// mounter runs steps until one fails.
type mounter struct{ err error }

func (m *mounter) do(what string, step func() error) {
	if m.err == nil {
		if err := step(); err != nil {
			m.err = fmt.Errorf("%s: %w", what, err)
		}
	}
}

func (m *mounter) mount(source, target, kind string, flags uintptr, options string) {
	m.do("mount "+source, func() error { return unix.Mount(source, target, kind, flags, options) })
}

// clone returns a copy of the mounts at path that is attached nowhere.
func (m *mounter) clone(path string, attributes uint64) (fd int) {
	m.do("bind "+path, func() (err error) {
		fd, err = unix.OpenTree(unix.AT_FDCWD, path, unix.OPEN_TREE_CLONE|unix.OPEN_TREE_CLOEXEC|unix.AT_RECURSIVE)
		if err != nil {
			return err
		}
		return unix.MountSetattr(fd, "", unix.AT_EMPTY_PATH|unix.AT_RECURSIVE, &unix.MountAttr{Attr_set: attributes})
	})
	return fd
}

// attach puts a detached mount at path, which it makes if need be.
func (m *mounter) attach(fd int, path string) {
	m.do("mount "+path, func() error {
		defer unix.Close(fd)
		var st unix.Stat_t
		if err := unix.Fstat(fd, &st); err != nil {
			return err
		}
		if err := ensure(path, st.Mode&unix.S_IFMT == unix.S_IFDIR, 0o755); err != nil {
			return err
		}
		return unix.MoveMount(fd, "", unix.AT_FDCWD, path, unix.MOVE_MOUNT_F_EMPTY_PATH)
	})
}

// ensure makes path a directory or a file, and replaces a symlink there.
func ensure(path string, dir bool, mode uint32) error {
	info, err := os.Lstat(path)
	if err == nil && info.Mode()&os.ModeSymlink == 0 && info.IsDir() == dir {
		return nil
	}
	if err == nil {
		err = os.RemoveAll(path)
	} else {
		err = os.MkdirAll(filepath.Dir(path), 0o755)
	}
	switch {
	case err != nil:
		return err
	case dir:
		return unix.Mkdir(path, mode)
	default:
		return unix.Mknod(path, unix.S_IFREG|0o644, 0)
	}
}

// enterRoot builds the program's file system and moves into it. All that comes
// from the host is cloned first and attached only when the host is out of
// reach, so no symlink in a package can steer a mount.
func (p *initProcess) enterRoot() error {
	m := &mounter{}
	m.do("enter "+p.Scratch, func() error { return unix.Chdir(p.Scratch) })
	p.mountLower(m)
	p.mountOverlay(m)
	if m.err == nil {
		p.startPrefetch()
	}
	binds := make([]int, len(p.Binds))
	for i, b := range p.Binds {
		source, attributes := b.Host, uint64(inert|readOnly)
		if source == "" {
			source = lowerDir + b.Path
		}
		if b.Writable {
			attributes = inert
		}
		if b.Device {
			attributes &^= unix.MOUNT_ATTR_NODEV
		}
		binds[i] = m.clone(source, attributes)
	}
	kernel := prepareKernelDirs(m)

	m.do("pivot_root", func() error {
		host, err := unix.Open("/", unix.O_PATH|unix.O_CLOEXEC, 0)
		if err != nil {
			return err
		}
		defer unix.Close(host)
		return errors.Join(unix.Chdir(rootDir), unix.PivotRoot(".", "."),
			// A package that executed /proc/self/exe would get hold of the host's reprise.
			unix.MountSetattr(host, "", unix.AT_EMPTY_PATH|unix.AT_RECURSIVE, &unix.MountAttr{Attr_set: unix.MOUNT_ATTR_NOEXEC}),
			unix.Unmount(".", unix.MNT_DETACH), unix.Chdir("/"))
	})
	kernel.attach(m, p.HostRoot)
	if _, err := os.Lstat("/tmp"); p.MakeTmp && err != nil {
		m.do("make /tmp", func() error { return unix.Mkdir("/tmp", 0o1777) })
	}
	for i, b := range p.Binds {
		m.attach(binds[i], b.Path)
	}
	m.do("describe /", func() error { return errors.Join(unix.Chmod("/", p.RootMode), os.Chtimes("/", p.RootTime, p.RootTime)) })
	return m.err
}

func (p *initProcess) mountLower(m *mounter) {
	m.do("make mount points", func() error { return errors.Join(os.MkdirAll(lowerDir, 0o700), os.MkdirAll(rootDir, 0o700)) })
	if p.Lower != "" {
		p.greet(-1)
		m.mount(p.Lower, lowerDir, "", unix.MS_BIND, "")
		return
	}
	m.do("mount FUSE", func() error {
		// The kernel wants it opened in the namespace that mounts it.
		fd, err := unix.Open("/dev/fuse", unix.O_RDWR|unix.O_CLOEXEC, 0)
		if err != nil {
			return fmt.Errorf("/dev/fuse: %w", err)
		}
		defer unix.Close(fd) // with only the parent holding it, its death frees whoever waits
		options := fmt.Sprintf("fd=%d,rootmode=40000,user_id=%d,group_id=%d,allow_other,default_permissions,max_read=%d", fd, p.UID, p.GID, maxRead)
		flags := uintptr(unix.MS_NOSUID | unix.MS_NODEV)
		if !slices.ContainsFunc(p.Binds, func(b Bind) bool { return b.Host == "" && b.Writable }) {
			flags |= unix.MS_RDONLY // or each read makes the kernel ask for the access time again
		}
		if err := unix.Mount("reprise", lowerDir, "fuse.reprise", flags, options); err != nil {
			return err
		}
		p.greet(fd)
		return nil
	})
}

const maxRead = 128 << 10 // the most that the server takes

func (p *initProcess) mountOverlay(m *mounter) {
	var work string
	m.do("make a work folder", func() (err error) {
		work, err = os.MkdirTemp(".", "work") // a volatile overlay leaves its own unusable
		return err
	})
	xino := "on"
	if p.SmallInodes {
		xino = "off"
	}
	// Nothing here outlives a crash, so volatile spares the program's syncs.
	rest := ",upperdir=" + UpperDir + ",workdir=" + work + ",userxattr,volatile,xino=" + xino
	const flags = unix.MS_NOSUID | unix.MS_NODEV
	if m.err == nil && p.Front != "" {
		attempt := &mounter{}
		attempt.attach(attempt.clone(p.Front, inert|readOnly), frontDir)
		attempt.mount("overlay", rootDir, "overlay", flags, "lowerdir="+frontDir+":"+lowerDir+rest)
		if attempt.err == nil {
			return
		}
	}
	p.Front = "" // some disks cannot be a layer, and the mount has every file too
	m.mount("overlay", rootDir, "overlay", flags, "lowerdir="+lowerDir+rest)
}
