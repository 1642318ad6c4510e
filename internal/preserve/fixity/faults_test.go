package fixity_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/preserve/replica"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote/remotetest"
)

// writers are the operations that write. Each returns what a user would be told went wrong.
var writers = map[string]func(context.Context, *copies.Set) error{
	"push": func(ctx context.Context, set *copies.Set) error {
		return copyError(replica.Push(ctx, set, set.Replicas, new(atomic.Int64)))
	},
	"pull": func(ctx context.Context, set *copies.Set) error {
		return copyError(replica.Pull(ctx, set, set.Replicas[0], new(atomic.Int64)))
	},
	"scrub": func(ctx context.Context, set *copies.Set) error {
		r, err := fixity.Scrub(ctx, set, fixity.Options{All: true})
		for _, p := range r.Problems {
			if !p.Repaired {
				err = errors.New(p.Next)
			}
		}
		return cmp.Or(err, first(r.Warnings))
	},
}

func first(texts []string) error {
	if len(texts) == 0 || texts[0] == "" {
		return nil
	}
	return errors.New(texts[0])
}

func copyError(r *replica.Report, err error) error {
	if err != nil {
		return err
	}
	return cmp.Or(first([]string{r.Copies[0].Error}), first(r.Warnings))
}

// attempt runs a writer, and has fault happen in place of its write step number n.
func attempt(ctx context.Context, dir, writer string, n int64, fault func() error) (reached bool, err error) {
	ar, err := repo.Open(dir)
	if err != nil {
		return false, err
	}
	set, err := copies.Of(ar)
	if err != nil {
		return false, err
	}
	defer set.Close()
	var steps atomic.Int64
	for _, s := range set.All() {
		s.FailAt(func(string) error {
			if steps.Add(1) == n {
				return fault()
			}
			return nil
		})
	}
	err = writers[writer](ctx, set)
	return steps.Load() >= n, err
}

const victimVariable = "FIXITY_TEST_VICTIM"

func playVictim() {
	n, _ := strconv.ParseInt(os.Getenv(victimVariable), 10, 64)
	_, err := attempt(context.Background(), os.Args[1], os.Args[2], n, func() error {
		_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
		select {}
	})
	fmt.Print(err)
}

// prepare sets the stage for a writer, and returns the damaged bytes that must outlive it.
func prepare(w *world, writer string, server *remotetest.Server) (damaged map[string][]string) {
	for _, folder := range []string{layout.FormatFile, "README.txt", "recover.sh", "catalog.txt", "config.origin.toml", layout.ObjectsDir, layout.NamesDir, layout.AuditDir, layout.DamagedDir} {
		w.must(os.RemoveAll(server.Dir + "/" + folder))
	}
	v := w.add("a", 1, 1)
	w.replica("r", server)
	switch writer {
	case "push":
		// An unlogged version makes the push write the log too.
		w.remove(config.Here, layout.AuditDir)
		w.must(audit.Retire(w.dir))
	case "pull":
		w.sync()
		for _, folder := range []string{layout.ObjectsDir, layout.NamesDir, layout.AuditDir, "index"} {
			w.remove(config.Here, folder)
		}
	case "scrub":
		w.sync()
		name, object := copies.NamePath(v.Name, false), w.object(v, "sub/0")
		w.write(config.Here, object, "rotten object")
		w.write(config.Here, name, "rotten name")
		w.write(config.Here, slices.Collect(maps.Keys(w.files(config.Here, layout.AuditDir)))[0], "rotten log")
		w.write("r", layout.ObjectPath(v.ID), "rotten package")
		w.remove("r", name)
		return map[string][]string{config.Here: {"rotten object", "rotten name", "rotten log"}, "r": {"rotten package"}}
	}
	return nil
}

func TestAFaultAtAnyWriteStepLosesNothing(t *testing.T) {
	servers := map[string]*remotetest.Server{"folder": remotetest.Local(t), "s3": remotetest.S3(t)}
	for _, c := range []struct{ writer, server string }{{"push", "folder"}, {"push", "s3"}, {"pull", "folder"}, {"scrub", "s3"}} {
		for _, fault := range []error{syscall.ENOSPC, syscall.EIO, nil} {
			t.Run(fmt.Sprint(c.writer, " ", c.server, " ", cmp.Or(fault, errors.New("kill"))), func(t *testing.T) {
				n := int64(1)
				for failStep(newWorld(t), c.writer, servers[c.server], n, fault) {
					n++
				}
				if n < 8 {
					t.Errorf("there were only %d steps", n-1)
				}
			})
		}
	}
}

// failStep reports whether the writer has a step n. A nil fault is a kill.
func failStep(w *world, writer string, server *remotetest.Server, n int64, fault error) (reached bool) {
	damaged := prepare(w, writer, server)
	if fault == nil {
		victim := exec.Command(os.Args[0], w.dir, writer)
		victim.Env = append(os.Environ(), fmt.Sprint(victimVariable, "=", n), "GORACE=atexit_sleep_ms=0")
		out, err := victim.CombinedOutput()
		if reached = err != nil; reached != (len(out) == 0) || !reached && string(out) != "<nil>" {
			w.Fatalf("step %d: %v: %s", n, err, out)
		}
	} else {
		var err error
		if reached, err = attempt(w.Context(), w.dir, writer, n, func() error { return fault }); reached != strings.Contains(fmt.Sprint(err), fault.Error()) {
			w.Fatalf("step %d: the user is told: %v", n, err)
		}
	}
	for at, dir := range w.dirs {
		if damaged == nil {
			w.whole(dir)
		}
		all := slices.Collect(maps.Values(w.files(at, layout.ObjectsDir, layout.NamesDir, layout.AuditDir, layout.DamagedDir)))
		for _, content := range damaged[at] {
			if !slices.Contains(all, content) {
				w.Fatalf("step %d: %q is lost", n, content)
			}
		}
	}
	// The same command again finishes the work, with no clean-up.
	_, err := attempt(w.Context(), w.dir, writer, 0, nil)
	w.must(err)
	r, err := audit.Audit(w.Context(), w.set())
	w.must(err)
	if w.whole(w.dir) != 1 || w.whole(server.Dir) != 1 || len(r.Findings) > 0 {
		w.Fatalf("step %d: %+v", n, r)
	}
	return reached
}
