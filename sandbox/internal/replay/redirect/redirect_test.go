package redirect

import (
	"crypto/sha256"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
	"example.org/reprise/sandbox/internal/harness/program"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/redirect/loader"
)

func TestMain(m *testing.M) { testenv.RunApart(m) }

// run executes /true from a package, after harm has had its way with the archive's folder.
func run(t *testing.T, harm func(dir string)) (reported []error, err error) {
	t.Helper()
	if err := (Engine{}).Try(); err != nil {
		testenv.Lacks(t, err.Error())
	}
	a, root := repotest.New(t), t.TempDir()
	repotest.Must(t, os.WriteFile(root+"/true", loader.TrueProgram(), 0o755))
	v, p := repotest.Add(t, a, "data/p", nil, func(w *repo.Writer, p *repo.Package) {
		p.Inputs, err = w.PutFolder(t.Context(), root, nil)
		repotest.Must(t, err)
	})
	harm(a.Dir())
	hold := a.Hold()
	defer hold.Close()
	s, err := Engine{}.Open(t.Context(), &engine.Job{Archive: a, Hold: hold, Version: v, Package: p, AllowUnconfined: true,
		Report: func(err error) { reported = append(reported, err) }, Missed: func(string) {}})
	repotest.Must(t, err)
	defer s.Close()
	status, err := s.Run(t.Context(), &engine.Command{Spec: program.Spec{Path: "/true", Argv: []string{"true"}, Dir: "/", Linger: time.Second}})
	if status != 0 {
		t.Errorf("status %#x", status)
	}
	return reported, err
}

func TestARunNeedsNoCacheAndLeavesNoScratch(t *testing.T) {
	scratch := t.TempDir()
	t.Setenv("XDG_CACHE_HOME", os.DevNull)
	t.Setenv("REPRISE_SCRATCH", scratch)
	_, err := run(t, func(string) {})
	if left, _ := os.ReadDir(scratch); err != nil || len(left) > 0 {
		t.Errorf("%v; left %v", err, left)
	}
}

func TestADamagedProgramIsReportedAndNotStarted(t *testing.T) {
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	reported, err := run(t, func(dir string) {
		name := repo.Hash(sha256.Sum256(loader.TrueProgram())).String()
		repotest.Must(t, os.Remove(filepath.Join(dir, "objects", name[:2], name[2:]+".zst")))
	})
	_, unstarted := errors.AsType[*engine.StartError](err)
	_, damaged := errors.AsType[*repo.DamageError](errors.Join(reported...))
	if !unstarted || !damaged {
		t.Errorf("got %v, and was told %v", err, reported)
	}
}
