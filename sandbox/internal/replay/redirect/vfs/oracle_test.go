package vfs

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

// pair is one folder on the real kernel and in the file system.
type pair struct {
	*world
	random *rand.Rand
	dirfd  int
	top    Node
}

// path leaves the folder by one level at most, since no symlink's target climbs.
func (p *pair) path() string {
	name := func() string { return string("abcd"[p.random.IntN(4)]) }
	return []string{name(), name(), name(), name() + "/" + name(), name() + "/" + name(), name() + "/", name() + "/.", name() + "/../" + name(),
		name() + "//" + name() + "/" + name()}[p.random.IntN(9)]
}

func (p *pair) query(path string) Query { return Query{From: p.top, Path: path} }

func summary(st *unix.Stat_t, err error) string {
	switch {
	case err != nil:
		return err.Error()
	case st.Mode&unix.S_IFMT == unix.S_IFDIR: // whose size and count depend on the disk
		return fmt.Sprintf("%o", st.Mode)
	}
	return fmt.Sprintf("%o %d bytes %d links", st.Mode, st.Size, st.Nlink)
}

// use writes to an open file and reads it, or lists it.
func use(fd int, err error, list func(fd int) []string) string {
	if err != nil {
		return err.Error()
	}
	defer unix.Close(fd)
	_, writeErr := unix.Write(fd, []byte("w"))
	buf := make([]byte, 99)
	n, readErr := unix.Pread(fd, buf, 0)
	if errors.Is(readErr, unix.EISDIR) {
		return fmt.Sprint(slices.Sorted(slices.Values(list(fd))))
	}
	return fmt.Sprint(writeErr, readErr, string(buf[:max(n, 0)]))
}

// step makes one random call on both, and returns it with the two results.
func (p *pair) step() (call string, want, got any) {
	a, b, c := p.path(), p.path(), self{}
	mode := []uint32{0o755, 0o755, 0o644, 0o500, 0o300}[p.random.IntN(5)]
	switch p.random.IntN(11) {
	case 0, 1, 2:
		flags := []int{unix.O_RDONLY, unix.O_WRONLY, unix.O_RDWR}[p.random.IntN(3)]
		for _, flag := range []int{unix.O_CREAT, unix.O_EXCL, unix.O_TRUNC, unix.O_APPEND, unix.O_NOFOLLOW} {
			if p.random.IntN(3) == 0 {
				flags |= flag
			}
		}
		theirs, realErr := unix.Openat(p.dirfd, a, flags, mode)
		ours, err := p.Open(c, p.query(a), flags, mode)
		return fmt.Sprintf("open %s %#o", a, flags),
			use(theirs, realErr, func(fd int) []string { names, _ := hostfs.File(fd).Listing(); return names }),
			use(ours, err, func(fd int) []string { return p.list(fd, 99) })
	case 3:
		return "mkdir " + a, unix.Mkdirat(p.dirfd, a, mode), p.Make(c, p.query(a), unix.S_IFDIR|mode, "")
	case 4:
		target := []string{"a", "b/c", "d/", "."}[p.random.IntN(4)]
		return "symlink " + a + " " + target, unix.Symlinkat(target, p.dirfd, a), p.Make(c, p.query(a), unix.S_IFLNK|0o777, target)
	case 5:
		return "unlink " + a, unix.Unlinkat(p.dirfd, a, 0), p.Unlink(c, p.query(a))
	case 6:
		return "rmdir " + a, unix.Unlinkat(p.dirfd, a, unix.AT_REMOVEDIR), p.Rmdir(c, p.query(a))
	case 7, 8:
		flags := []uint{0, 0, unix.RENAME_NOREPLACE, unix.RENAME_EXCHANGE}[p.random.IntN(4)]
		call = fmt.Sprint("rename ", a, " ", b, " ", flags)
		realErr, err := unix.Renameat2(p.dirfd, a, p.dirfd, b, flags), p.Rename(c, p.query(a), p.query(b), flags)
		if strings.HasSuffix(a, "/") || strings.HasSuffix(b, "/") || strings.HasSuffix(b, ".") { // kernels differ in which of two faults they name
			return call, realErr == nil, err == nil
		}
		return call, realErr, err
	case 9:
		file, err := p.Get(c, p.query(a))
		if err == nil {
			err = p.Link(c, file, p.query(b))
		}
		return "link " + a + " " + b, unix.Linkat(p.dirfd, a, p.dirfd, b, 0), err
	}
	var theirs, ours unix.Stat_t
	file, err := p.Get(c, p.query(a))
	if err == nil {
		err = file.Stat(&ours)
	}
	return "lstat " + a, summary(&theirs, unix.Fstatat(p.dirfd, a, &theirs, unix.AT_SYMLINK_NOFOLLOW)), summary(&ours, err)
}

func TestRandomCallsAgreeWithTheKernel(t *testing.T) {
	defer unix.Umask(unix.Umask(0))
	for seed := range uint64(20) {
		p := &pair{random: rand.New(rand.NewPCG(seed, 0))}
		p.world = newWorld(t, "mkdir -p up/top/a/b; cd up/top; echo one > a/c; ln a/c d; echo two > a/b/a; ln -s a b")
		dir, err := hostfs.Open(p.real + "/up/top")
		must(t, err)
		p.dirfd, p.top = int(dir), p.Touch("/up/top")
		var calls []string
		for range 300 {
			call, want, got := p.step()
			calls = append(calls, call)
			if fmt.Sprint(got) != fmt.Sprint(want) {
				t.Fatalf("seed %d: %s gives %v; the kernel gives %v\nafter %q", seed, call, got, want, calls)
			}
		}
		dir.Close()
	}
}
