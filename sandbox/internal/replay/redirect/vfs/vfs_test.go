package vfs

import (
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo"
	"example.org/reprise/mountmap"
)

func TestMain(m *testing.M) { testenv.RunApart(m) }

// self is a caller that is this process, so that its descriptors are ours.
type self struct{}

func (self) Umask() uint32 { return 0 }
func (self) Thread() int   { return os.Getpid() }
func (self) Process() int  { return os.Getpid() }

func (self) Aside(work func()) error {
	work()
	return nil
}

func (s self) Queue(ready func() bool) error { return s.Await(ready) }

func (self) Await(ready func() bool) error {
	for !ready() {
		time.Sleep(time.Millisecond)
	}
	return nil
}

// world is a file system whose package was made from the folder real.
type world struct {
	*testing.T
	*FS
	real   string
	missed []string
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func shell(t *testing.T, dir, script string) string {
	t.Helper()
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

func newWorld(t *testing.T, script string, rules ...mountmap.Rule) *world {
	t.Helper()
	w := &world{T: t, real: t.TempDir()}
	t.Cleanup(func() { must(t, hostfs.RemoveAll(w.real)) })
	shell(t, w.real, script)
	a, err := repo.Open(t.TempDir())
	must(t, err)
	writer, err := a.NewWriter()
	must(t, err)
	defer writer.Close()
	inputs, err := writer.PutFolder(t.Context(), w.real, nil)
	must(t, err)
	_, err = writer.Commit(repo.Name{Collection: "data", Name: "p"}, &repo.Package{Inputs: inputs})
	must(t, err)
	m, err := mountmap.New(append([]mountmap.Rule{{Path: "/", Kind: mountmap.Package, Package: "p"}}, rules...)...)
	must(t, err)
	tree, err := fusefs.New(a, fusefs.Options{Map: m, Run: &fusefs.Run{}})
	must(t, err)
	t.Cleanup(tree.Close)
	dir := t.TempDir()
	w.FS, err = New(Config{Root: tree.Root(), UID: uint32(os.Geteuid()), GID: uint32(os.Getegid()), Dir: dir, TokenDir: dir,
		Report: func(err error) { t.Error(err) }, Missed: func(path string) { w.missed = append(w.missed, path) }})
	must(t, err)
	t.Cleanup(w.Close)
	return w
}

func (w *world) at(path string) Query { return Query{From: w.Root, Path: path} }

func (w *world) open(path string, flags int) *os.File {
	w.Helper()
	fd, err := w.Open(self{}, w.at(path), flags, 0o644)
	must(w.T, err)
	f := os.NewFile(uintptr(fd), path)
	w.Cleanup(func() { f.Close() })
	return f
}

func (w *world) write(path, content string) {
	w.Helper()
	_, err := w.open(path, unix.O_WRONLY|unix.O_CREAT|unix.O_TRUNC).WriteString(content)
	must(w.T, err)
}

func (w *world) refuses(path string, flags int, want unix.Errno) {
	w.Helper()
	if _, err := w.Open(self{}, w.at(path), flags, 0o644); !errors.Is(err, want) {
		w.Errorf("open %s: %v, want %v", path, err, want)
	}
}

// list reads up to most names from an open directory.
func (w *world) list(fd, most int) (names []string) {
	w.Helper()
	replace := func(fresh int, _ bool) error { return unix.Dup3(fresh, fd, unix.O_CLOEXEC) }
	must(w.T, w.ReadDir(self{}, fd, replace, func(e Dirent, _ int64) bool {
		if len(names) == most {
			return false
		}
		names = append(names, e.Name)
		return true
	}))
	return names
}

func TestAListingKeepsItsRecordedOrderAndItsPlace(t *testing.T) {
	w := newWorld(t, "mkdir d; cd d; touch q w e r t y")
	want := strings.Fields(shell(t, w.real, "ls -f d"))
	fd := int(w.open("d", unix.O_RDONLY).Fd())
	twin, err := unix.Dup(fd)
	must(t, err)
	defer unix.Close(twin)
	if got := slices.Concat(w.list(fd, 3), w.list(twin, 99), w.list(fd, 99)); !slices.Equal(got, want) {
		t.Errorf("two copies of a descriptor list %q, want %q", got, want)
	}
	for _, position := range []int64{0, 0, 5} {
		_, err = unix.Seek(fd, position, unix.SEEK_SET)
		must(t, err)
		if got := w.list(fd, 99); !slices.Equal(got, want[position:]) {
			t.Errorf("from %d: %q, want %q", position, got, want[position:])
		}
	}
}

func TestADescriptorFollowsItsFileThroughRenameAndRemoval(t *testing.T) {
	w := newWorld(t, "mkdir d; echo old > d/f")
	f := w.open("d/f", unix.O_RDWR)
	name := func() string {
		n, err := w.Descriptor(os.Getpid(), int(f.Fd()))
		must(t, err)
		return LinkText(n)
	}
	must(t, w.Rename(self{}, w.at("d"), w.at("e"), 0))
	if got := name(); got != "/e/f" {
		t.Errorf("after the rename it is %s", got)
	}
	must(t, w.Unlink(self{}, w.at("e/f")))
	if got := name(); got != "/e/f (deleted)" {
		t.Errorf("after the removal it is %s", got)
	}
}

func TestOutputsAreWhatChanged(t *testing.T) {
	w := newWorld(t, "mkdir keep moved; echo 1 > keep/same; echo 2 > keep/gone; echo 3 > moved/f; echo 4 > a; ln a keep/b")
	w.Touch("/keep/b")
	w.open("keep/same", unix.O_RDONLY)
	w.write("a", "both")
	w.write("skipped", "")
	must(t, errors.Join(w.Unlink(self{}, w.at("keep/gone")), w.Rename(self{}, w.at("moved"), w.at("here"), 0)))
	upper := t.TempDir()
	tree, err := w.Outputs(upper, func(path string) bool { return path == "/skipped" || path == "/dev" })
	must(t, err)
	var got []string
	tree.Walk("/", func(path string, n *repo.Node) {
		got = append(got, path+" "+n.Type.String()+map[bool]string{true: "+"}[n.Partial])
	})
	want := []string{"/ dir+", "/a file", "/here dir", "/here/f file", "/keep dir+", "/keep/b file", "/keep/gone absent", "/moved absent"}
	if !slices.Equal(got, want) {
		t.Errorf("outputs %q, want %q", got, want)
	}
	if got := shell(t, upper, "cat a keep/b here/f"); got != "bothboth3\n" {
		t.Errorf("the files hold %q", got)
	}
}

func TestNoSymlinkOrRenameLeadsOutOfAGrant(t *testing.T) {
	host := t.TempDir()
	shell(t, host, `mkdir ro rw rw/private; echo x | tee secret ro/f rw/private/key; ln -s ../secret rw/up; ln -s "$PWD/secret" rw/absolute`)
	w := newWorld(t, "true", mountmap.Rule{Path: "/ro", Kind: mountmap.Host, Host: host + "/ro"},
		mountmap.Rule{Path: "/rw", Kind: mountmap.Host, Host: host + "/rw", Writable: true}, mountmap.Rule{Path: "/rw/private/key", Kind: mountmap.Deny})
	w.refuses("rw/up", unix.O_RDONLY, unix.ENOENT)
	w.refuses("rw/absolute", unix.O_RDONLY, unix.ENOENT)
	w.refuses("rw/../secret", unix.O_RDONLY, unix.ENOENT)
	w.refuses("rw/private/key", unix.O_RDONLY, unix.EACCES)
	w.refuses("ro/f", unix.O_WRONLY, unix.EROFS)
	w.refuses("ro/new", unix.O_WRONLY|unix.O_CREAT, unix.EROFS)
	if err := w.Rename(self{}, w.at("rw/private"), w.at("rw/open"), 0); !errors.Is(err, unix.EXDEV) {
		t.Errorf("moving a folder from under its rule: %v", err)
	}
	open, err := w.Descriptor(os.Getpid(), int(w.open("ro/f", unix.O_RDONLY).Fd()))
	must(t, err)
	if err := open.Chmod(0o777); !errors.Is(err, unix.EROFS) {
		t.Errorf("chmod through a descriptor: %v", err)
	}
	fd, err := w.Open(self{}, w.at("rw/made"), unix.O_WRONLY|unix.O_CREAT, 0o4777)
	must(t, err)
	unix.Close(fd)
	if got := shell(t, host, "stat -c %a rw/made"); got != "777\n" {
		t.Errorf("the new file has mode %s", got)
	}
}

func TestAFolderThatWasSentFromOutsideIsNoWayOut(t *testing.T) {
	w := newWorld(t, "true")
	outside, err := os.Open(t.TempDir())
	must(t, err)
	defer outside.Close()
	if _, err := w.Descriptor(os.Getpid(), int(outside.Fd())); !errors.Is(err, unix.EBADF) {
		t.Errorf("got %v", err)
	}
}

func TestOpeningAFIFOWaitsForItsOtherEnd(t *testing.T) {
	path := t.TempDir() + "/fifo"
	must(t, unix.Mkfifo(path, 0o600))
	with := func(fn func(string) error) error { return fn(path) }
	written := make(chan error)
	go func() {
		time.Sleep(20 * time.Millisecond)
		written <- os.WriteFile(path, []byte("late"), 0)
	}()
	fd, err := openFIFO(self{}, unix.O_RDONLY, with)
	must(t, err)
	defer unix.Close(fd)
	buf := make([]byte, 9)
	if n, _ := unix.Read(fd, buf); string(buf[:max(n, 0)]) != "late" {
		t.Errorf("read %q", buf)
	}
	must(t, <-written)
}

func TestOnlyTheRunsOwnTerminalsAreThere(t *testing.T) {
	w := newWorld(t, "true")
	users, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		testenv.Lacks(t, err.Error())
	}
	defer users.Close()
	own := w.open("/dev/ptmx", unix.O_RDWR)
	pts := int(w.open("/dev/pts", unix.O_RDONLY).Fd())
	if names := w.list(pts, 99); len(names) != 3 {
		t.Errorf("/dev/pts lists %q, want the dots and one terminal", names)
	}
	own.Close()
	if names := w.list(int(w.open("/dev/pts", unix.O_RDONLY).Fd()), 99); len(names) != 2 {
		t.Errorf("once it is closed, /dev/pts lists %q", names)
	}
}
