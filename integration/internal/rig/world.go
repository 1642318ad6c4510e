package rig

import (
	"bytes"
	"context"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/testenv"
)

// ordinaryUser is "daemon". fusermount3 wants a user that has a name.
const ordinaryUser = 1

// World is one user with an empty home, an archive, and a folder to work in.
type World struct {
	testing.TB
	Dir     string // holds the three below
	Home    string
	Archive string
	Work    string
	Env     []string
	UID     int
}

// New returns the world of an ordinary user.
func New(t testing.TB) *World {
	t.Helper()
	if os.Geteuid() == 0 {
		return newWorld(t, ordinaryUser)
	}
	return newWorld(t, os.Geteuid())
}

// AsRoot is New for root. It skips the test for anyone else.
func AsRoot(t testing.TB) *World {
	t.Helper()
	testenv.Root(t)
	return newWorld(t, 0)
}

// AsSelf is New for whoever runs the tests.
func AsSelf(t testing.TB) *World {
	t.Helper()
	return newWorld(t, os.Geteuid())
}

// AsBoth runs a test as root and as an ordinary user.
func AsBoth(t *testing.T, test func(*World)) {
	t.Helper()
	t.Parallel()
	t.Run("root", func(t *testing.T) { t.Parallel(); test(AsRoot(t)) })
	t.Run("user", func(t *testing.T) { t.Parallel(); test(New(t)) })
}

func newWorld(t testing.TB, uid int) *World {
	t.Helper()
	testenv.FUSE(t)
	dir, err := os.MkdirTemp(base, "w")
	if err != nil {
		t.Fatal(err)
	}
	w := &World{TB: t, Dir: dir, Home: dir + "/home", Archive: dir + "/archive", Work: dir + "/work", UID: uid}
	w.Env = []string{"PATH=" + base + "/race:" + base + "/static:/usr/bin:/bin", "HOME=" + w.Home, "LANG=C.UTF-8", "W=" + dir,
		"REPRISE_ARCHIVE=" + w.Archive, "REPRISE_SCRATCH=" + dir + "/scratch", "GORACE=atexit_sleep_ms=0 halt_on_error=1"}
	t.Cleanup(w.remove)
	for _, sub := range []string{dir, w.Home, w.Work, dir + "/scratch"} {
		w.Must(os.MkdirAll(sub, 0o755))
		w.own(sub)
	}
	return w
}

func (w *World) own(path string) {
	if w.UID != os.Geteuid() {
		w.Must(os.Lchown(path, w.UID, w.UID))
	}
}

func (w *World) remove() {
	for _, point := range w.Mounts() {
		w.Errorf("%s is still mounted", point)
		if unix.Unmount(point, unix.MNT_DETACH) != nil {
			w.Try("fusermount3 -uz " + point)
		}
	}
	if err := hostfs.RemoveAll(w.Dir); err != nil {
		w.Error(err)
	}
}

// Mounts returns the mount points within the world.
func (w *World) Mounts() (points []string) {
	table, err := os.ReadFile("/proc/self/mounts")
	w.Must(err)
	for line := range strings.Lines(string(table)) {
		if point := strings.Fields(line)[1]; hostfs.Within(point, w.Dir) {
			points = append(points, point)
		}
	}
	return points
}

// Static makes the world use the binary as it is shipped, for work that is too
// large for the race detector.
func (w *World) Static() *World {
	w.Env = append(w.Env, "PATH="+base+"/static:/usr/bin:/bin")
	return w
}

// Binary returns the path of the binary as it is shipped.
func Binary() string { return base + "/static/reprise" }

// Must ends the test on an error.
func (w *World) Must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

// Write makes an executable file of the user's, at a path from Work.
func (w *World) Write(path, content string) {
	w.Helper()
	path = filepath.Join(w.Work, path)
	w.Must(os.WriteFile(path, []byte(content), 0o755))
	w.own(path)
}

// Copy is Write for the content of another file.
func (w *World) Copy(from, path string) {
	w.Helper()
	content, err := os.ReadFile(from)
	w.Must(err)
	w.Write(path, string(content))
}

// CopyFolder is Copy for all that a folder holds.
func (w *World) CopyFolder(from, path string) {
	w.Helper()
	w.Must(fs.WalkDir(os.DirFS(from), ".", func(name string, e fs.DirEntry, err error) error {
		to := filepath.Join(path, name)
		if err == nil && e.IsDir() {
			err = os.MkdirAll(filepath.Join(w.Work, to), 0o755)
			w.own(filepath.Join(w.Work, to))
		} else if err == nil {
			w.Copy(filepath.Join(from, name), to)
		}
		return err
	}))
}

// Command returns a bash script, as the user would run it in Work.
func (w *World) Command(script string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), 15*time.Minute)
	w.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "/bin/bash", "-e", "-o", "pipefail", "-c", script)
	cmd.Dir, cmd.Env, cmd.WaitDelay = w.Work, w.Env, time.Minute
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	cmd.Cancel = func() error { return unix.Kill(-cmd.Process.Pid, unix.SIGKILL) }
	if w.UID != os.Geteuid() {
		cmd.SysProcAttr.Credential = &syscall.Credential{Uid: uint32(w.UID), Gid: uint32(w.UID)}
	}
	return cmd
}

// Result is how a script ended.
type Result struct {
	tb             testing.TB
	Script         string
	Stdout, Stderr string
	Status         int
}

// Try runs a script, which may fail.
func (w *World) Try(script string) Result {
	w.Helper()
	var stdout, stderr bytes.Buffer
	cmd := w.Command(script)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	err := cmd.Run()
	if cmd.ProcessState == nil {
		w.Fatal(err)
	}
	r := Result{w.TB, script, stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
	if status := cmd.ProcessState.Sys().(syscall.WaitStatus); status.Signaled() {
		r.Status = 128 + int(status.Signal())
	}
	if strings.Contains(r.Stderr, "DATA RACE") {
		r.fail("no data race")
	}
	return r
}

// Run runs a script that has to succeed.
func (w *World) Run(script string) Result {
	w.Helper()
	return w.Try(script).Exits(0)
}

func (r Result) fail(want string) {
	r.tb.Helper()
	r.tb.Fatalf("$ %s\nwant %s\nstatus %d\nstdout:\n%.6000s\nstderr:\n%.6000s", r.Script, want, r.Status, r.Stdout, r.Stderr)
}

// Exits checks the status.
func (r Result) Exits(status int) Result {
	r.tb.Helper()
	if r.Status != status {
		r.fail("status " + strconv.Itoa(status))
	}
	return r
}

// Prints checks all of standard output.
func (r Result) Prints(stdout string) Result {
	r.tb.Helper()
	if r.Stdout != stdout {
		r.fail("stdout:\n" + stdout)
	}
	return r
}

// Says checks that each phrase is on standard output or standard error.
func (r Result) Says(phrases ...string) Result {
	r.tb.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(r.Stdout+r.Stderr, phrase) {
			r.fail("the words " + phrase)
		}
	}
	return r
}

// Omits checks that no phrase is on standard output or standard error.
func (r Result) Omits(phrases ...string) Result {
	r.tb.Helper()
	for _, phrase := range phrases {
		if strings.Contains(r.Stdout+r.Stderr, phrase) {
			r.fail("no " + phrase)
		}
	}
	return r
}

// Number returns standard output as a number.
func (r Result) Number() int64 {
	r.tb.Helper()
	n, err := strconv.ParseInt(strings.TrimSpace(r.Stdout), 10, 64)
	if err != nil {
		r.fail("a number")
	}
	return n
}

// Eventually waits for a script to succeed.
func (w *World) Eventually(script string) {
	w.Helper()
	for began := time.Now(); time.Since(began) < time.Minute; time.Sleep(20 * time.Millisecond) {
		if w.Try(script).Status == 0 {
			return
		}
	}
	w.Run(script)
}
