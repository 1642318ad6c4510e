package recheck

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
)

// ErrNoRun means that a package holds no command to run.
var ErrNoRun = errors.New("it has no recorded command")

// Choice says which versions to recheck.
type Choice struct {
	Names  []string // none means all that have a command
	Due    bool     // only those whose class has a schedule, and says that it is time
	Limits Limits   // over those of the classes
}

// Tasks returns what c chooses, the longest unchecked first.
func (c Choice) Tasks(ctx context.Context, set *copies.Set) ([]Task, error) {
	versions, err := c.versions(set.Archive)
	if err != nil {
		return nil, err
	}
	latest, err := Latest(ctx, set.Here, versions)
	if err != nil {
		return nil, err
	}
	var tasks []Task
	for _, v := range versions {
		class := set.Config.ClassOf(v.Name)
		if c.Due && (class.Recheck == 0 || time.Since(latest[v.Name].Time) < time.Duration(class.Recheck)) {
			continue
		}
		// One that cannot be read gets its verdict from the attempt to run it.
		if p, err := set.Archive.Load(ctx, v.ID); err == nil && obstacle(p) != nil {
			if len(c.Names) > 0 {
				return nil, fmt.Errorf("%s cannot be rechecked: %w", v.Name, obstacle(p))
			}
			continue
		}
		tasks = append(tasks, Task{v, Limits{cmp.Or(c.Limits.Time, time.Duration(class.RecheckTime)), cmp.Or(c.Limits.Memory, int64(class.RecheckMemory))}})
	}
	slices.SortStableFunc(tasks, func(a, b Task) int { return latest[a.Name].Time.Compare(latest[b.Name].Time) })
	return tasks, nil
}

// obstacle says why a package cannot be rechecked, if so.
func obstacle(p *repo.Package) error {
	switch {
	case len(p.Runs) == 0 || len(p.Runs[0].Argv) == 0:
		return ErrNoRun
	case p.IsJob():
		return errors.New("it is a job of ranks, which needs a launcher and the network")
	}
	return nil
}

func (c Choice) versions(ar *repo.Archive) (versions []repo.Version, err error) {
	if len(c.Names) == 0 {
		return ar.Versions(repo.Name{})
	}
	for _, name := range c.Names {
		v, err := ar.Find(name)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(versions, func(other repo.Version) bool { return other.Name == v.Name }) {
			versions = append(versions, v)
		}
	}
	return versions, nil
}
