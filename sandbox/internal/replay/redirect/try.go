package redirect

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/mountmap"
	"example.org/reprise/sandbox/internal/harness/program"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/redirect/loader"
	"example.org/reprise/sandbox/internal/replay/scratch"
)

// Try implements [engine.Engine]. It runs a program that only exits.
func (Engine) Try() error {
	dir, err := scratch.New()
	if err != nil {
		return err
	}
	s := &session{job: &engine.Job{Report: func(error) {}, Missed: func(string) {}}, scratch: dir}
	defer s.Close()
	root := filepath.Join(dir.Path, "root")
	if err := errors.Join(os.Mkdir(root, 0o700), os.WriteFile(filepath.Join(root, "true"), loader.TrueProgram(), 0o700)); err != nil {
		return err
	}
	a, err := repo.Open(filepath.Join(dir.Path, "archive"))
	if err != nil {
		return err
	}
	m, err := mountmap.New(mountmap.Rule{Path: "/", Kind: mountmap.Host, Host: root})
	if err != nil {
		return err
	}
	s.tree, err = fusefs.New(a, fusefs.Options{Map: m, Run: &fusefs.Run{}})
	if err != nil {
		return err
	}
	c := &engine.Command{Spec: program.Spec{Path: "/true", Argv: []string{"true"}, Dir: "/", Linger: time.Second}}
	if err := s.mount(c, nil); err != nil {
		return err
	}
	status, err := s.Run(context.Background(), c)
	if err == nil && status != 0 {
		return fmt.Errorf("a trial program ended with status %#x", int(status))
	}
	return err
}
