package fusefs

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/machine"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/repo"
	"example.org/reprise/mountmap"
)

const fsType = "fuse.reprise"

// Mounted is a tree that is being served.
type Mounted struct {
	tree   *Tree
	server *fuse.Server
	done   chan struct{}
	device uint64 // tells this mount from a later one at the same place
}

func (t *Tree) operations() *operations {
	return &operations{RawFileSystem: fuse.NewDefaultRawFileSystem(), Tree: t, listings: map[uint64][]string{}}
}

func mountOptions() *fuse.MountOptions {
	return &fuse.MountOptions{
		Name:                 "reprise",
		FsName:               "reprise",
		MaxBackground:        64,
		EnableSymlinkCaching: true,
		DisableSplice:        true, // bytes come from memory, where they were verified
		ExtraCapabilities:    fuse.CAP_NO_OPENDIR_SUPPORT,
		Logger:               log.New(io.Discard, "", 0),
	}
}

func serve(o *operations, mountpoint string, opts *fuse.MountOptions) (*Mounted, error) {
	server, err := fuse.NewServer(o, mountpoint, opts)
	if err != nil {
		return nil, err
	}
	m := &Mounted{tree: o.Tree, server: server, done: make(chan struct{})}
	go func() {
		defer close(m.done)
		server.Serve()
	}()
	return m, nil
}

// Mount shows a tree at dir, for the calling user alone. It makes dir if need
// be, and first clears a mount that a killed daemon has left there.
func Mount(a *repo.Archive, dir string, opts Options) (*Mounted, error) {
	dir, err := prepareMountpoint(a, dir)
	if err != nil {
		return nil, err
	}
	t, err := newTree(a, opts, dir)
	if err != nil {
		return nil, err
	}
	o, settings := t.operations(), mountOptions()
	settings.DirectMount = true
	if opts.Map == nil {
		// With a map, a reload may yet bring a host rule.
		o.noOpen, settings.DirectMountFlags = true, unix.MS_NOSUID|unix.MS_NODEV|unix.MS_RDONLY
		settings.Options = []string{"ro"}
	}
	m, err := serve(o, dir, settings)
	if err != nil {
		t.Close()
		return nil, fmt.Errorf("mount %s: %w; `reprise doctor` shows what FUSE needs here", dir, err)
	}
	m.device = mounts()[dir]
	return m, nil
}

// resolveMountpoint does not look at dir itself, which fails on a dead mount.
func resolveMountpoint(dir string) (string, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	for range hostfs.MaxSymlinks {
		if parent, err := filepath.EvalSymlinks(filepath.Dir(dir)); err == nil {
			dir = filepath.Join(parent, filepath.Base(dir))
		}
		target, _ := os.Readlink(dir)
		if target == "" {
			break
		}
		if !filepath.IsAbs(target) {
			target = filepath.Join(filepath.Dir(dir), target)
		}
		dir = filepath.Clean(target)
	}
	return dir, nil
}

func prepareMountpoint(a *repo.Archive, dir string) (string, error) {
	dir, err := resolveMountpoint(dir)
	if err != nil {
		return "", err
	}
	// A server's objects pass through the cache.
	own, what := xdg.Cache(), "cache"
	if a.Local() {
		own, what = a.Dir(), "archive"
	}
	home, err := resolveMountpoint(own)
	if err != nil {
		return "", err
	}
	if hostfs.Within(home, dir) || hostfs.Within(dir, home) {
		return "", fmt.Errorf("cannot mount at %s: that is over or within the %s %s", dir, what, own)
	}
	if isMounted(dir) {
		if !isDead(dir) {
			return "", fmt.Errorf("%s is mounted already; `reprise umount %[1]s` ends that", dir)
		}
		if err := detach(dir); err != nil {
			return "", err
		}
	}
	return dir, os.MkdirAll(dir, 0o777)
}

// mounts returns the device number of each reprise mount, by its place.
func mounts() map[string]uint64 {
	all, _ := machine.Mounts() // without /proc there are no known mounts
	ours := map[string]uint64{}
	for _, m := range all {
		if m.Type == fsType {
			ours[m.Point] = m.Device
		}
	}
	return ours
}

func isMounted(dir string) bool { return mounts()[dir] != 0 }

// isDead uses statfs, the one question that the kernel never answers from its
// cache. A dead mount fails at once; a suspended daemon would never answer.
func isDead(dir string) bool {
	dead := make(chan bool, 1)
	go func() {
		var st unix.Statfs_t
		err := unix.Statfs(dir, &st)
		dead <- errors.Is(err, unix.ENOTCONN) || errors.Is(err, unix.ECONNABORTED)
	}()
	select {
	case answer := <-dead:
		return answer
	case <-time.After(250 * time.Millisecond):
		return false
	}
}

// ClearDead removes the mounts whose daemon was killed, as far as this user may.
func ClearDead() {
	for dir := range mounts() {
		if isDead(dir) {
			_ = detach(dir) // another user's is for them to clear
		}
	}
}

// Unmount ends the mount at dir, whichever process serves it. Files that are
// open stay readable until they are closed.
func Unmount(dir string) error {
	resolved, err := resolveMountpoint(dir)
	if err != nil {
		return err
	}
	if !isMounted(resolved) {
		return fmt.Errorf("%s is not a reprise mount", dir)
	}
	return detach(resolved)
}

func detach(dir string) error {
	err := unix.Unmount(dir, unix.MNT_DETACH|unix.UMOUNT_NOFOLLOW)
	for _, helper := range []string{"fusermount3", "fusermount"} {
		if _, missing := exec.LookPath(helper); errors.Is(err, unix.EPERM) && missing == nil {
			var out []byte
			out, err = exec.Command(helper, "-u", "-z", "--", dir).CombinedOutput()
			if err != nil {
				err = errors.New(string(bytes.TrimSpace(out)))
			}
		}
	}
	if err != nil {
		return fmt.Errorf("unmount %s: %w", dir, err)
	}
	return nil
}

// Done is closed when the mount has gone and its last file is closed.
func (m *Mounted) Done() <-chan struct{} { return m.done }

// Close unmounts the tree if it is still mounted, and releases it.
func (m *Mounted) Close() error {
	defer m.tree.Close()
	select {
	case <-m.done:
		return nil
	default:
	}
	if mounts()[m.tree.mountpoint] != m.device {
		return nil
	}
	return detach(m.tree.mountpoint)
}

// Reload puts another map in force. If that is wrong, the old one stays. Open
// files and working directories keep the old one until they are left.
func (m *Mounted) Reload(rules *mountmap.Map) error {
	if m.tree.opts.Map == nil {
		return errors.New("the tree was mounted without a map")
	}
	root, err := m.tree.newRoot(rules)
	if err != nil {
		return err
	}
	// The kernel may have dropped any of these already.
	for _, name := range m.tree.nodes.setRoot(root) {
		_ = m.server.EntryNotify(root.id, name)
	}
	_ = m.server.InodeNotify(root.id, 0, 0)
	return nil
}
