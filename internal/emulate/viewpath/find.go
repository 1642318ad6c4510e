package viewpath

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"example.org/reprise/internal/identify"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/treefs"
)

// maxStages bounds a view-path, and with it QEMU's chain of layers.
const maxStages = 64

// Path is a system and the installations on it, in order.
type Path []*Stage

// Top returns the last stage.
func (p Path) Top() *Stage { return p[len(p)-1] }

// String runs from the application down to the emulator.
func (p Path) String() string {
	var names []string
	for _, s := range slices.Backward(p) {
		names = append(names, s.Version.Name.String())
	}
	return strings.Join(append(names, p[0].Emulator), " → ")
}

// Exactly returns the text for which [Catalogue.To] gives just these stages.
func (p Path) Exactly() string {
	var names []string
	for _, s := range p {
		names = append(names, s.Version.Name.String())
	}
	return strings.Join(names, ",")
}

// Summary is what a listing says of a view-path.
type Summary struct {
	Name     repo.Name   `json:"name"`
	Opens    []string    `json:"opens"`
	Stages   []repo.Name `json:"stages"` // the system first
	Emulator string      `json:"emulator"`
	Built    bool        `json:"built"`
}

// Summary sums up p.
func (p Path) Summary() Summary {
	s := Summary{Name: p.Top().Version.Name, Opens: append([]string{}, p.Top().Opens...), Emulator: p[0].Emulator, Built: p.Built()}
	for _, stage := range p {
		s.Stages = append(s.Stages, stage.Version.Name)
	}
	return s
}

// rank puts first what this machine can run, then what is built, then what is short.
func (p Path) rank() int {
	rank := len(p)
	if !p.Built() {
		rank += maxStages
	}
	if !p[0].Installed() {
		rank += 4 * maxStages
	}
	return rank
}

// Catalogue reads the stages of an archive, and keeps them from gc until it is closed.
type Catalogue struct {
	archive *repo.Archive
	hold    *repo.Hold
	stages  map[repo.Name]*Stage
}

// Open returns the catalogue of ar.
func Open(ar *repo.Archive) *Catalogue {
	return &Catalogue{ar, ar.Hold(), map[repo.Name]*Stage{}}
}

// Close releases the packages.
func (c *Catalogue) Close() { c.hold.Close() }

func (c *Catalogue) stage(ctx context.Context, name string) (*Stage, error) {
	v, err := c.archive.Find(Collection + "/" + name)
	if err != nil {
		v, err = c.archive.Find(name)
	}
	if err != nil || c.stages[v.Name] != nil {
		return c.stages[v.Name], err
	}
	p, err := c.hold.Load(ctx, v)
	if err != nil {
		return nil, err
	}
	s, err := ReadStage(treefs.New(ctx, c.archive, &p.Inputs.Root, ""), v.Name.String())
	if err != nil {
		return nil, err
	}
	s.Version, c.stages[v.Name] = v, s
	return s, nil
}

// To returns the best view-path that ends in the named stage. Several names with commas, the system first, are the view-path itself.
func (c *Catalogue) To(ctx context.Context, name string) (Path, error) {
	if strings.Contains(name, ",") {
		return c.through(ctx, strings.Split(name, ","))
	}
	top, err := c.stage(ctx, name)
	if err != nil {
		return nil, err
	}
	// Breadth first and each stage once, so that stages which name each other cost nothing.
	queue, seen := []Path{{top}}, map[*Stage]bool{top: true}
	var found []Path
	var problem error
	for ; len(queue) > 0; queue = queue[1:] {
		p := queue[0]
		if p[0].Disk != "" {
			found = append(found, p)
		}
		for _, name := range p[0].On {
			switch below, err := c.stage(ctx, name); {
			case err != nil:
				problem = fmt.Errorf("%s is installed on %s: %w", p[0].Version.Name, name, err)
			case !seen[below] && len(p) < maxStages:
				seen[below], queue = true, append(queue, append(Path{below}, p...))
			}
		}
	}
	if len(found) == 0 {
		return nil, cmp.Or(problem, fmt.Errorf("%s leads to no system: its stages run in a circle, or there are more than %d", top.Version.Name, maxStages))
	}
	return best(found), nil
}

func (c *Catalogue) through(ctx context.Context, names []string) (p Path, err error) {
	for i, name := range names {
		s, err := c.stage(ctx, strings.TrimSpace(name))
		if err != nil {
			return nil, err
		}
		if (i == 0) != (s.Disk != "") || i == maxStages {
			return nil, fmt.Errorf("a view-path is one system and then up to %d installations, so %s is out of place", maxStages-1, s.Version.Name)
		}
		p = append(p, s)
	}
	return p, nil
}

func best(paths []Path) Path {
	return slices.MinFunc(paths, func(a, b Path) int { return cmp.Compare(a.rank(), b.rank()) })
}

// All returns a view-path to the newest version of each stage, and why there is none to the others.
func (c *Catalogue) All(ctx context.Context) (paths []Path, problems []error) {
	versions, err := c.archive.Versions(repo.Name{Collection: Collection})
	if err != nil {
		return nil, []error{err}
	}
	for i, v := range versions {
		if i+1 < len(versions) && versions[i+1].Name.Newest() == v.Name.Newest() {
			continue
		}
		if p, err := c.To(ctx, v.Name.String()); err == nil {
			paths = append(paths, p)
		} else if !errors.Is(err, fs.ErrNotExist) || c.stages[v.Name] != nil {
			problems = append(problems, err)
		}
	}
	return paths, problems
}

// ErrNoneOpens means that no stage names the format of a file.
var ErrNoneOpens = errors.New("no view-path opens")

// For returns the best view-path for a file.
func (c *Catalogue) For(ctx context.Context, f identify.File) (Path, error) {
	paths, problems := c.All(ctx)
	paths = slices.DeleteFunc(paths, func(p Path) bool {
		return !slices.ContainsFunc(p.Top().Opens, func(kind string) bool { return f.Is(strings.TrimSpace(kind), string(f.Path)) })
	})
	if len(paths) > 0 {
		return best(paths), nil
	}
	lack := fmt.Errorf("%w %s, which is %s (%s)", ErrNoneOpens, f.Path, f.Format, cmp.Or(f.PUID, f.Family))
	return nil, errors.Join(append(problems, lack)...)
}
