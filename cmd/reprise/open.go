package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	api "example.org/reprise/archive"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/repo"
)

// open returns the archive, which heals what it finds damaged.
func (a *app) open() (*repo.Archive, error) {
	if a.bundle != nil {
		return a.bundle.Archive, nil
	}
	place := xdg.ExpandHome(cmp.Or(a.archiveDir, os.Getenv("REPRISE_ARCHIVE"), xdg.Data()))
	ar, err := audit.Open(place, func(text string) { notify("warning: " + text) })
	if err != nil {
		return nil, err
	}
	healer := fixity.NewHealer(ar, notify)
	a.atExit = append(a.atExit, healer.Close, func() {
		ar.Close()
		if ar.Offline() {
			notify(ar.Dir() + " did not answer, so the names are as they were last seen")
		}
	})
	return healer.View(), nil
}

// public returns ar as the Go API takes it.
func public(ar *repo.Archive) *api.Archive { return repo.Into(new(api.Archive), ar) }

// openToWrite is open for a command that may create the archive.
func (a *app) openToWrite() (*repo.Archive, error) {
	ar, err := a.open()
	if err != nil {
		return nil, err
	}
	keepPrivate(ar)
	// If these fail, the user is later asked to allow their own settings, or told of an archive that is gone.
	if copies.Unborn(ar) {
		_ = audit.Retire(ar.Dir())
		a.adoptNew = func() { _ = config.Adopt(ar.Dir()) }
		a.atExit = append(a.atExit, a.adoptNew)
	}
	return ar, nil
}

// keepPrivate creates the default archive for its user alone, since it will hold copies of private files.
func keepPrivate(ar *repo.Archive) {
	if ar.Dir() == xdg.Data() {
		_ = os.MkdirAll(ar.Dir(), 0o700) // the first write says what is wrong
	}
}

// held is a package that gc leaves alone until the command ends.
type held struct {
	*repo.Archive
	version repo.Version
	pkg     *repo.Package
}

// withPackage opens the archive and holds the named package while fn runs.
func (a *app) withPackage(ctx context.Context, name string, fn func(held) error) error {
	ar, err := a.open()
	if err != nil {
		return err
	}
	hold := ar.Hold()
	defer hold.Close()
	v, p, err := hold.Open(ctx, name)
	if err != nil {
		return err
	}
	return fn(held{ar, v, p})
}

// withSet opens the archive with its settings and replicas.
func (a *app) withSet(fn func(*copies.Set) error) error {
	ar, err := a.open()
	if err != nil {
		return err
	}
	set, err := copies.Of(ar)
	if err != nil {
		return err
	}
	defer set.Close()
	a.warnOfWithheld(set.Config)
	return fn(set)
}

func (a *app) warnOfWithheld(c *config.Config) {
	if len(c.Withheld) > 0 {
		notify(fmt.Sprintf("config.toml may be someone else's, so this is not used: %s. If you accept it: reprise config --allow%s",
			strings.Join(c.Withheld, "; "), a.archiveArgument()))
	}
}

// interruptible lets long work save its progress at the first Ctrl-C. The second kills.
func interruptible(ctx context.Context) context.Context {
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGINT, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx
}

// interrupted words the error of such work.
func interrupted(err error) error {
	if errors.Is(err, context.Canceled) {
		return errors.New("interrupted; the same command goes on from here")
	}
	return err
}
