package copies

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

// Sites are copies of one archive, in order of preference.
type Sites []*Site

// Without returns the other sites.
func (all Sites) Without(s *Site) Sites {
	return slices.DeleteFunc(slices.Clone(all), func(other *Site) bool { return other == s })
}

// ErrNoCopy means that every site was asked, and none has a good copy.
var ErrNoCopy = errors.New("there is no good copy")

// Frame returns the first good copy of h, and whose it is. If the only sites that
// may have one keep it in cold storage, the error is a [remote.ErrCold].
func (all Sites) Frame(ctx context.Context, h layout.Hash, buf *[]byte) ([]byte, *Site, error) {
	var silent []string
	lack := ErrNoCopy
	for _, s := range all {
		frame, err := s.Frame(ctx, h, buf)
		switch StateOf(err) {
		case index.OK:
			return frame, s, nil
		case index.Unreachable:
			silent = append(silent, fmt.Sprintf("%s cannot be asked for a copy: %v", s.Name, err))
		case index.Cold:
			lack = fmt.Errorf("the copy at %s cannot be read yet: %w", s.Name, err)
		}
	}
	if len(silent) > 0 {
		return nil, nil, errors.New(strings.Join(silent, "; "))
	}
	return nil, nil, lack
}

// Lend returns a view of ar that reads from these sites what it lacks, and
// changes nothing. It tells met of the damage. Damage that is not final, since a site
// did not answer, comes as a *[SilenceError].
func (all Sites) Lend(ar *repo.Archive, met func(*layout.DamageError)) *repo.Archive {
	return ar.WithSpare(func(ctx context.Context, damage *layout.DamageError) ([]byte, error) {
		met(damage)
		frame, _, err := all.Frame(ctx, damage.Hash, new([]byte))
		return frame, Explain(damage, err)
	})
}

// SilenceError is damage for which a site that did not answer may have the cure.
type SilenceError struct {
	Damage *layout.DamageError
	Reason error
}

func (e *SilenceError) Error() string { return fmt.Sprintf("%v, and %v", e.Damage, e.Reason) }

func (e *SilenceError) Unwrap() error { return e.Damage }

// Explain returns the error of a read that met damage, given that of [Sites.Frame].
func Explain(damage *layout.DamageError, lack error) error {
	switch {
	case lack == nil:
		return nil
	case errors.Is(lack, ErrNoCopy):
		return damage
	}
	return &SilenceError{damage, lack}
}

// Set is an archive with its settings and its replicas.
type Set struct {
	Archive  *repo.Archive
	Home     string // see [Home]
	Config   *config.Config
	Index    *index.Index
	Here     *Site
	Replicas Sites
	// Donors are further sites that a repair may read from. The caller sets and closes them.
	Donors Sites
}

// Of returns the set of ar, which the caller closes. It contacts nobody.
func Of(ar *repo.Archive) (*Set, error) {
	home, err := Home(ar)
	if err != nil {
		return nil, err
	}
	c, err := config.Load(home)
	if err != nil {
		return nil, err
	}
	set := &Set{Archive: ar.WithSpare(nil), Home: home, Config: c, Index: IndexOf(home), Here: Own(ar.Dir())}
	set.Here.Plugin = c.Scrub.Plugin
	for _, r := range c.Replicas {
		set.Replicas = append(set.Replicas, Open(r))
	}
	return set, nil
}

// IndexOf returns the index in an archive's home. Damage that a full or read-only
// archive cannot note is noted with the user's settings.
func IndexOf(home string) *index.Index {
	return index.New(home, filepath.Join(config.StateDir(home), "troubles"))
}

// Home returns the folder with the settings, index and events of ar. For one on a server, the user keeps it.
func Home(ar *repo.Archive) (string, error) {
	if ar.Local() {
		return ar.Dir(), nil
	}
	home := filepath.Join(config.StateDir(ar.Dir()), "home")
	return home, os.MkdirAll(home, 0o700)
}

// Unborn reports whether ar is a folder that its next write will make an archive.
func Unborn(ar *repo.Archive) bool {
	exists := func(name string) bool {
		_, err := os.Lstat(filepath.Join(ar.Dir(), name))
		return !errors.Is(err, os.ErrNotExist)
	}
	return ar.Local() && !slices.ContainsFunc([]string{layout.FormatFile, layout.NamesDir, config.File}, exists)
}

// Own returns the site of the archive at place itself, which the caller closes.
func Own(place string) *Site {
	s := Open(config.Replica{Name: config.Here, URL: place})
	s.Place = index.Here
	return s
}

// All returns the archive's own site, then its replicas.
func (s *Set) All() Sites { return append(Sites{s.Here}, s.Replicas...) }

// Spares returns whom to ask for what the archive has lost.
func (s *Set) Spares() Sites { return slices.Concat(s.Replicas, s.Donors) }

// Replica returns the replica of that name, in any case, or nil.
func (s *Set) Replica(name string) *Site {
	for _, r := range s.Replicas {
		if strings.EqualFold(r.Name, name) {
			return r
		}
	}
	return nil
}

// Close drops all connections.
func (s *Set) Close() {
	for _, r := range s.All() {
		r.Close()
	}
}

// Reach is [Site.Reach], with advice for a replica that is not there.
func (s *Set) Reach(ctx context.Context, at *Site) error {
	err := at.Reach(ctx)
	switch {
	case !errors.Is(err, ErrEmpty):
		return err
	case at == s.Here:
		return nil // it reads as empty
	case slices.Contains(s.Replicas, at):
		return fmt.Errorf("%w. Is its disk mounted? If it is lost, `reprise replica add %s %s` creates it again", err, at.Name, at.URL)
	}
	return err
}
