package engine_test

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
	"example.org/reprise/sandbox/internal/harness/program"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/overlay"
	"example.org/reprise/sandbox/internal/replay/redirect"
)

func TestMain(m *testing.M) { testenv.RunApart(m) }

// trial is a session on a package that holds a shell with all its commands, and /data/in.
type trial struct {
	*testing.T
	engine.Session
}

func (t trial) must(err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// onEach holds every engine to the contract. The integration tests hold them to the bare kernel.
func onEach(t *testing.T, test func(trial)) {
	testenv.FUSE(t)
	root := t.TempDir()
	setup := exec.Command("sh", "-ec", "mkdir bin data; cp $0 bin; ln -s busybox bin/sh; echo input > data/in", testenv.Program(t, "busybox"))
	setup.Dir = root
	trial{T: t}.must(setup.Run())
	a := repotest.New(t)
	w, err := a.NewWriter()
	trial{T: t}.must(err)
	defer w.Close()
	inputs, err := w.PutFolder(t.Context(), root, nil)
	trial{T: t}.must(err)
	p := &repo.Package{Inputs: inputs}
	v, err := w.Commit(repo.Name{Collection: "data", Name: "box"}, p)
	trial{T: t}.must(err)
	for _, e := range []engine.Engine{overlay.FUSE{}, overlay.Tree{}, redirect.Engine{}} {
		t.Run(e.Name(), func(t *testing.T) {
			if err := e.Try(); err != nil {
				testenv.Lacks(t, err.Error())
			}
			session, err := e.Open(t.Context(), &engine.Job{Archive: a, Version: v, Package: p, Hold: a.Hold(), AllowUnconfined: true,
				Report: func(err error) { t.Error(err) }, Missed: func(string) {}})
			trial{T: t}.must(err)
			defer session.Close()
			test(trial{t, session})
		})
	}
}

// run runs a script. Once that has printed its first byte, then is called if it is not nil.
func (t trial) run(ctx context.Context, script string, edit func(*engine.Command), then func()) (string, unix.WaitStatus, error) {
	t.Helper()
	ours, theirs, err := os.Pipe()
	t.must(err)
	defer ours.Close()
	c := &engine.Command{Passed: []*os.File{theirs}, Spec: program.Spec{Path: "sh", Argv: []string{"sh", "-c", script}, Env: []string{"PATH=/bin"},
		Dir: "/data", Umask: 0o27, UID: 4321, GID: 8765, Hostname: "recorded", Linger: 100 * time.Millisecond,
		Files: []program.File{{FD: 0, Path: "/data/in", Offset: 2}, {FD: 1, Passed: 1}, {FD: 2, SameAs: 1}}}}
	if edit != nil {
		edit(c)
	}
	printed := make(chan string)
	go func() {
		first := make([]byte, 1)
		n, _ := ours.Read(first)
		if then != nil {
			then()
		}
		rest, _ := io.ReadAll(ours)
		printed <- string(first[:n]) + string(rest)
	}()
	status, err := t.Session.Run(ctx, c)
	theirs.Close()
	return <-printed, status, err
}

func TestTheProgramGetsWhatItsSpecSays(t *testing.T) {
	onEach(t, func(t trial) {
		got, status, err := t.run(t.Context(), "cat; id -u; id -g; hostname; pwd; umask; ulimit -n >&2; exit 7",
			func(c *engine.Command) { c.Limits = map[string]uint64{"nofile": 99} }, nil)
		if want := "put\n4321\n8765\nrecorded\n/data\n0027\n99\n"; got != want || status.ExitStatus() != 7 || err != nil {
			t.Errorf("printed %q, want %q; status %#x, %v", got, want, status, err)
		}
	})
}

func TestCommandsShareOneFileSystemWhoseChangesAreTheOutputs(t *testing.T) {
	onEach(t, func(t trial) {
		for _, script := range []string{"echo one > out; echo x > skipped", "cat in >> out; rm /bin/sh"} {
			_, _, err := t.run(t.Context(), script, nil, nil)
			t.must(err)
		}
		tree, err := t.Outputs(func(path string) bool { return path == "/data/skipped" || engine.Makes(path) })
		t.must(err)
		var got []string
		tree.Walk("/", func(path string, n *repo.Node) { got = append(got, path+" "+n.Type.String()) })
		slices.Sort(got)
		if want := []string{"/ dir", "/bin dir", "/bin/sh absent", "/data dir", "/data/out file"}; !slices.Equal(got, want) {
			t.Errorf("outputs %q, want %q", got, want)
		}
		if out, err := os.ReadFile(string(t.Upper()) + "/data/out"); string(out) != "one\ninput\n" || !t.Created("/data/out") || t.Created("/data/in") {
			t.Errorf("the output holds %q: %v", out, err)
		}
	})
}

func TestAnOverlaidFileIsSeenAndCannotBeChanged(t *testing.T) {
	onEach(t, func(t trial) {
		host := t.TempDir() + "/f"
		t.must(os.WriteFile(host, []byte("laid\n"), 0o644))
		got, _, err := t.run(t.Context(), "for f in /new/f /proc/cpuinfo; do { echo no > $f; } 2> /dev/null; cat $f; done",
			func(c *engine.Command) {
				c.Overlaid = []engine.HostFile{{Path: "/new/f", Host: host}, {Path: "/proc/cpuinfo", Host: host}}
			}, nil)
		if got != "laid\nlaid\n" || !slices.Contains(t.Granted(), "/new/f") {
			t.Errorf("printed %.99q, %v; granted %q", got, err, t.Granted())
		}
	})
}

func TestAProgramThatCannotStartIsNoFaultOfTheEngine(t *testing.T) {
	onEach(t, func(t trial) {
		_, _, err := t.run(t.Context(), "", func(c *engine.Command) { c.Path = "nothing" }, nil)
		if start, ok := errors.AsType[*engine.StartError](err); !ok || !start.NotFound() || errors.Is(err, engine.ErrUnavailable) {
			t.Errorf("got %v", err)
		}
	})
}

// Each run returns only when nothing holds its output open.
func TestARunEndsByASignalByItsContextOrWhenWhatItLeftIsIdle(t *testing.T) {
	onEach(t, func(t trial) {
		signals := make(chan unix.Signal)
		_, status, err := t.run(t.Context(), "echo up; exec sleep 1000", func(c *engine.Command) { c.Signals = signals }, func() { signals <- unix.SIGTERM })
		if status.Signal() != unix.SIGTERM {
			t.Errorf("after SIGTERM: status %#x, %v", status, err)
		}
		if got, status, err := t.run(t.Context(), "setsid sleep 1000 & echo left", nil, nil); got != "left\n" || status != 0 {
			t.Errorf("printed %q; status %#x, %v", got, status, err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		if _, _, err := t.run(ctx, "setsid sleep 1000 & echo up; sleep 1000", nil, cancel); err == nil {
			t.Error("a run that was cancelled gives no error")
		}
	})
}
