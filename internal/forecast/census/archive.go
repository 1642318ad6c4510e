package census

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"example.org/reprise/internal/emulate/migrate"
	"example.org/reprise/internal/forecast/scenario"
	"example.org/reprise/internal/identify"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/repo"
)

// ErrNoFiles means that an archive has nothing to count.
var ErrNoFiles = errors.New("holds no files")

// OfArchive counts each distinct file once, in the year of the first package that has it.
func OfArchive(ctx context.Context, set *copies.Set, id identify.Identifier) (*Census, error) {
	versions, err := set.Archive.Versions(repo.Name{})
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(versions, func(x, y repo.Version) int { return x.Created.Compare(y.Created) })
	hold := set.Archive.Hold()
	defer hold.Close()
	s := &survey{Census: newCensus(), Archive: set.Archive, id: id, seen: map[repo.Hash]bool{}, timed: map[migrated]bool{}}
	for _, v := range versions {
		p, err := hold.Load(ctx, v)
		if err == nil {
			err = s.count(ctx, p, v.Created.Year())
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", v.Name, err)
		}
	}
	if s.Total.Files == 0 {
		return nil, fmt.Errorf("%s %w", set.Archive.Dir(), ErrNoFiles)
	}
	s.Policy, err = weighedPolicy(ctx, set)
	return s.Census, err
}

type survey struct {
	*Census
	*repo.Archive
	id    identify.Identifier
	seen  map[repo.Hash]bool
	timed map[migrated]bool
}

// migrated is one run of a workflow. A resumed migration lists it again.
type migrated struct {
	source  repo.Hash
	seconds float64
}

func (s *survey) formatOf(f identify.Format) format {
	return s.format(f.Family, cmp.Or(f.PUID, f.Version, f.Family))
}

func (s *survey) count(ctx context.Context, p *repo.Package, year int) error {
	err := s.id.Package(ctx, s.Archive, p, func(e *repo.Entry) bool { return e.Size == 0 || s.seen[e.SHA256] }, func(f identify.File) error {
		if f.Error != "" {
			return fmt.Errorf("%s: %s", f.Path, f.Error)
		}
		s.seen[f.SHA256] = true
		s.add(s.formatOf(f.Format), year, f.Size)
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	record, err := migrate.RecordOf(ctx, s.Archive, p)
	for i := 0; err == nil && record != nil && i < len(record.Items); i++ {
		s.measure(record.Workflow, &record.Items[i])
	}
	return err
}

func (s *survey) measure(workflow string, item *migrate.Item) {
	run := migrated{item.SHA256, item.Seconds}
	if item.Error != "" || len(item.Outputs) == 0 || s.timed[run] {
		return
	}
	s.timed[run] = true
	var size int64
	for _, f := range item.Outputs {
		size += f.Size
	}
	key := toolKey{word(strings.TrimSuffix(path.Base(workflow), path.Ext(workflow))), s.formatOf(item.Format).family}
	if s.tools[key] == nil {
		s.tools[key] = &tool{to: s.formatOf(slices.MaxFunc(item.Outputs, func(x, y migrate.File) int { return cmp.Compare(x.Size, y.Size) }).Format)}
	}
	s.tools[key].size.add(float64(item.Size), float64(size))
	s.tools[key].seconds.add(float64(item.Size), item.Seconds)
}

// UsualPolicy is that of an archive's default class. Every site gets a copy, however few are wanted.
func UsualPolicy(set *copies.Set) scenario.Policy {
	class := set.Config.DefaultClass()
	return scenario.Policy{Copies: float64(max(int(class.Copies), 1+len(set.Config.Replicas))), CycleDays: class.Cycle.Count()}
}

// weighedPolicy is the one policy that stores and reads as much as all the classes do.
func weighedPolicy(ctx context.Context, set *copies.Set) (scenario.Policy, error) {
	status, err := fixity.StatusOf(ctx, set)
	if err != nil {
		return scenario.Policy{}, err
	}
	var size, stored, daily float64
	for _, class := range status.Classes {
		copies := float64(class.Objects.Bytes) * float64(max(class.CopiesWanted, 1+len(set.Config.Replicas)))
		size, stored, daily = size+float64(class.Objects.Bytes), stored+copies, daily+copies/class.Cycle.Count()
	}
	if size == 0 {
		return UsualPolicy(set), nil
	}
	return scenario.Policy{Copies: stored / size, CycleDays: stored / daily}, nil
}
