// Package scratch gives a run a private folder, and clears away those of runs
// that were killed.
package scratch

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/flock"
	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/storage/diskcache"
)

// Dir is a scratch folder. It counts as in use for as long as it is locked.
type Dir struct {
	Path     string
	lock     *os.File
	clearing sync.WaitGroup
}

// Made once the folder is locked, so that one just being made is not cleared away.
const lockedMark = "locked"

// headroom is what a run may write on a disk that reprise's own caches have filled.
const headroom = 64 << 20

// New makes a folder in the first place that allows it.
func New() (*Dir, error) { return firstOf(places(), newIn) }

// NewLocal is New for the upper layer of an overlay, which needs a local disk.
func NewLocal() (*Dir, error) { return firstOf(places(), newOnLocalDisk) }

// NewInMemory is New for empty files, which are made ten times as fast there.
func NewInMemory() (*Dir, error) { return firstOf([]string{"/dev/shm"}, newIn) }

func firstOf(places []string, makeIn func(base string) (*Dir, error)) (*Dir, error) {
	var errs []error
	for _, base := range places {
		diskcache.GiveWay(base, headroom)
		d, err := makeIn(base)
		if err == nil {
			d.clearing.Go(d.clearAbandoned)
			return d, nil
		}
		errs = append(errs, err)
	}
	return nil, fmt.Errorf("no place for the run's files; set REPRISE_SCRATCH to a folder on a local disk: %w", errors.Join(errs...))
}

func places() []string {
	if dir := os.Getenv("REPRISE_SCRATCH"); dir != "" {
		return []string{dir}
	}
	list := []string{os.TempDir(), "/tmp", "/var/tmp", "/dev/shm"}
	if os.Getenv("TMPDIR") == "" && fileSystem("/tmp") == unix.TMPFS_MAGIC {
		list = slices.Insert(list, 0, "/var/tmp") // outputs can be larger than memory
	}
	return slices.Compact(list)
}

func fileSystem(dir string) int64 {
	var st unix.Statfs_t
	_ = unix.Statfs(dir, &st) // making the folder will tell why
	return st.Type
}

func newOnLocalDisk(base string) (*Dir, error) {
	const lustre, gpfs, beegfs = 0x0bd00bd0, 0x47504653, 0x19830326
	switch fileSystem(base) {
	case unix.OVERLAYFS_SUPER_MAGIC, unix.FUSE_SUPER_MAGIC, unix.NFS_SUPER_MAGIC, unix.CEPH_SUPER_MAGIC, unix.AFS_FS_MAGIC,
		unix.CIFS_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC, unix.V9FS_MAGIC, lustre, gpfs, beegfs:
		return nil, fmt.Errorf("%s is not on a local disk", base)
	}
	return newIn(base)
}

func newIn(base string) (*Dir, error) {
	base, err := hostfs.Physical(base)
	if err != nil {
		return nil, err
	}
	d := &Dir{}
	d.Path, err = os.MkdirTemp(base, prefix())
	if err != nil {
		return nil, err
	}
	d.lock, err = os.Open(d.Path)
	if err != nil {
		return nil, err
	}
	// A group inherited from a setgid parent would have no number in the sandbox.
	err = errors.Join(d.lock.Chown(-1, os.Getegid()), d.lock.Chmod(0o700))
	if err == nil && flock.Exclusive(d.lock) == nil { // with no locks, nobody may take it for abandoned
		err = os.Mkdir(filepath.Join(d.Path, lockedMark), 0o700)
	}
	if err != nil {
		d.Remove()
		return nil, err
	}
	return d, nil
}

func prefix() string { return "reprise-run-" + strconv.Itoa(os.Geteuid()) + "-" }

// clearAbandoned removes the folders beside d that no run is using.
func (d *Dir) clearAbandoned() {
	base, err := os.Open(filepath.Dir(d.Path))
	if err != nil {
		return
	}
	defer base.Close()
	names, _ := base.Readdirnames(0) // those read will do
	for _, name := range names {
		if matched, _ := filepath.Match(prefix()+"*", name); matched {
			clearIfAbandoned(filepath.Join(base.Name(), name))
		}
	}
}

func clearIfAbandoned(path string) {
	lock, err := os.OpenFile(path, os.O_RDONLY|unix.O_DIRECTORY|unix.O_NOFOLLOW, 0)
	if err != nil {
		return
	}
	defer lock.Close()
	var st unix.Stat_t
	if unix.Fstatat(int(lock.Fd()), lockedMark, &st, unix.AT_SYMLINK_NOFOLLOW) == nil && int(st.Uid) == os.Geteuid() && flock.Try(lock) == nil {
		_ = hostfs.RemoveAll(path) // the next run tries again
	}
}

// Keep makes the folder stay after the process has ended.
func (d *Dir) Keep() {
	_ = os.Remove(filepath.Join(d.Path, lockedMark)) // or it lasts only until the next run
	d.lock.Close()
	d.lock = nil
}

// Remove deletes the folder, unless it is kept.
func (d *Dir) Remove() {
	d.clearing.Wait()
	if d.lock != nil {
		_ = hostfs.RemoveAll(d.Path) // the next run tries again
		d.lock.Close()
	}
}
