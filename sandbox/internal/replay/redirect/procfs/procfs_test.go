package procfs

import (
	"errors"
	"io"
	"os"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// alone is a run whose only process is this one.
type alone struct{ vfs.Caller }

func (alone) Thread() int       { return os.Getpid() }
func (alone) Process() int      { return os.Getpid() }
func (alone) Has(id int) bool   { return id == os.Getpid() }
func (alone) List() []int       { return []int{os.Getpid()} }
func (alone) Exe(int) vfs.Node  { return nil }
func (alone) Cwd(int) vfs.Node  { return nil }
func (alone) User(int) vfs.User { return vfs.User{UID: 4321} }
func (alone) Mask(int) uint32   { return 0o27 }

func mounted(t *testing.T) (read func(path string, flags int) (string, error)) {
	t.Helper()
	a, err := repo.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	tree, err := fusefs.New(a, fusefs.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(tree.Close)
	fs, err := vfs.New(vfs.Config{Root: tree.Root(), UID: 4321, Dir: t.TempDir()})
	if err == nil {
		err = fs.Mount("/proc", New(Config{FS: fs, Processes: alone{}, Hostname: "recorded"}))
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(fs.Close)
	return func(path string, flags int) (string, error) {
		fd, err := fs.Open(alone{}, vfs.Query{Path: path}, flags, 0)
		if err != nil {
			return "", err
		}
		f := os.NewFile(uintptr(fd), path)
		defer f.Close()
		text, err := io.ReadAll(f)
		return string(text), err
	}
}

func TestWhatIsNotTheRunsIsNotThere(t *testing.T) {
	read := mounted(t)
	parent := strconv.Itoa(os.Getppid())
	for _, path := range []string{parent + "/cmdline", "self/task/" + parent, "0" + strconv.Itoa(os.Getpid()), "kallsyms", "kcore", "keys", "locks",
		"net/tcp", "self/pagemap", "self/map_files", "self/ns", "self/root/etc/passwd"} {
		if _, err := read("/proc/"+path, unix.O_RDONLY); !errors.Is(err, unix.ENOENT) {
			t.Errorf("%s: %v", path, err)
		}
	}
	if _, err := read("/proc/sys/kernel/hostname", unix.O_WRONLY); !errors.Is(err, unix.EACCES) {
		t.Errorf("opening a setting to write: %v", err)
	}
}

func TestAProcessSeesTheRecordedHostAndNoPathOfThisOne(t *testing.T) {
	read := mounted(t)
	for path, want := range map[string]string{"sys/kernel/hostname": "recorded\n", "self/status": "Uid:\t4321\t", "meminfo": "MemTotal",
		"self/maps": "[stack]", "mounts": "reprise / reprise rw"} {
		if got, err := read("/proc/"+path, unix.O_RDONLY); !strings.Contains(got, want) {
			t.Errorf("%s lacks %q: %v", path, want, err)
		}
	}
	program, _ := os.Executable()
	if maps, _ := read("/proc/self/maps", unix.O_RDONLY); strings.Contains(maps, program) {
		t.Errorf("maps names %s", program)
	}
}
