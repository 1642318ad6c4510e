package stream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"example.org/reprise/internal/repo"
)

const password = "k3JHs8dk2LmQp0Zx7VbN"

// A Recorder takes over its process's descriptors, so the test binary stands in
// for `reprise record` when its arguments are "record" and a script.
func TestMain(m *testing.M) {
	if len(os.Args) == 3 && os.Args[1] == "record" {
		if err := recordScript(os.Args[2]); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		return
	}
	m.Run()
}

// recordScript leaves the streams in the package of an archive in the working directory.
func recordScript(script string) error {
	a, err := repo.Open("archive")
	if err != nil {
		return err
	}
	w, err := a.NewWriter()
	if err != nil {
		return err
	}
	defer w.Close()
	r, err := NewRecorder(w)
	if err != nil {
		return err
	}
	pid, err := syscall.ForkExec("/bin/sh", []string{"sh", "-c", script}, &syscall.ProcAttr{Env: os.Environ(), Files: r.Files})
	if err != nil {
		return err
	}
	r.Started()
	_, waitErr := syscall.Wait4(pid, nil, 0, nil)
	r.Drain()
	streams, _, err := r.Finish(context.Background(), []string{password})
	if err := errors.Join(waitErr, err); err != nil {
		return err
	}
	root, err := w.PutTree(&repo.Node{Entry: repo.Entry{Type: repo.TypeDir}})
	if err != nil {
		return err
	}
	_, err = w.Commit(repo.Name{Collection: "c", Name: "n"}, &repo.Package{Inputs: root, Runs: []repo.Run{{Streams: streams}}})
	return err
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// recording is what a shell line that calls `record` has printed and kept.
type recording struct {
	printed string
	archive *repo.Archive
	run     *repo.Run
}

func record(t *testing.T, line string) recording {
	t.Helper()
	self, err := os.Executable()
	check(t, err)
	cmd := exec.Command("sh", "-ec", `record() { "$0" record "$1"; }; `+line, self)
	cmd.Dir = t.TempDir()
	var complaints strings.Builder
	cmd.Stderr = &complaints
	printed, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", line, err, &complaints)
	}
	a, err := repo.Open(cmd.Dir + "/archive")
	check(t, err)
	v, err := a.Find("n")
	check(t, err)
	p, err := a.Load(t.Context(), v.ID)
	check(t, err)
	return recording{string(printed), a, &p.Runs[0]}
}

func (r recording) kept(t *testing.T, fd int) string {
	t.Helper()
	s := r.run.Stream(fd)
	if !s.Content.Known() {
		return ""
	}
	data, err := r.archive.ReadAll(t.Context(), &s.Content, 1<<30)
	check(t, err)
	return string(data)
}

func TestWhatPassesThroughIsKeptAndPassedOn(t *testing.T) {
	var lines strings.Builder // more than a relay takes exactly
	for i := 1; i <= 300_000; i++ {
		fmt.Fprintln(&lines, i)
	}
	for line, want := range map[string]struct{ printed, in, out string }{
		`echo a | record 'tr a b'`:                              {"b\n", "a\n", "b\n"},
		`seq 300000 | record cat`:                               {lines.String(), lines.String(), lines.String()},
		`printf 'a\nb\n' | { record 'read x; echo =$x'; cat; }`: {"=a\nb\n", "a\n", "=a\n"},
		`echo before >f; record 'echo after' >>f; cat f`:        {"before\nafter\n", "", "after\n"},
		`echo here >f; exec <f; rm f; record cat`:               {"here\n", "here\n", "here\n"},
		`record 'echo ` + password + `'`:                        {password + "\n", "", ""},
	} {
		r := record(t, line)
		if in, out := r.kept(t, 0), r.kept(t, 1); r.printed != want.printed || in != want.in || out != want.out {
			t.Errorf("%s: printed %.40q, and kept %.40q and %.40q", line, r.printed, in, out)
		}
	}
}

func TestAProgramWhoseReaderHasGoneIsEnded(t *testing.T) {
	if r := record(t, `record yes | head -1`); r.printed != "y\n" {
		t.Errorf("printed %q", r.printed)
	}
}

func TestAnInheritedFileIsKeptByItsPathAndPlace(t *testing.T) {
	r := record(t, `printf 'a\nb\n' >f; exec 5<f 7>>log; read x <&5; record 'cat <&5'`)
	in, log := r.run.Stream(5), r.run.Stream(7)
	if r.printed != "b\n" || in.Offset != 2 || in.Write || !strings.HasSuffix(string(in.Path), "/f") ||
		!log.Append || !log.Write || r.run.Stream(6) != nil {
		streams, _ := json.Marshal(r.run.Streams) // only for the message
		t.Errorf("printed %q, and kept %s", r.printed, streams)
	}
}
