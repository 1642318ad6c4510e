package sandbox

import (
	"cmp"
	"slices"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/machine"
	"example.org/reprise/internal/repo"
)

// noteSoftware lists the distribution packages that files came from, and keeps
// all of them if that was asked for.
func (r *recorder) noteSoftware(files []string) error {
	packages, err := r.software.Owners(files)
	if err != nil {
		r.run.Caveats = append(r.run.Caveats, repo.Caveat{Kind: "software", Detail: "the list of distribution packages is incomplete: " + err.Error()})
	}
	for _, p := range packages {
		r.run.Software = append(r.run.Software, repo.Software(p))
		if !r.WholePackages {
			continue
		}
		paths, err := r.software.Files(p)
		if err != nil {
			return &OptionError{"WholePackages", err}
		}
		for _, path := range paths {
			r.capture.Include(path)
		}
	}
	return nil
}

// sourcesOf counts the inputs by the file system that they are on.
func sourcesOf(inputs *repo.Node) []repo.Source {
	mounts, _ := machine.Mounts() // then all is counted under "/"
	sources := map[string]*repo.Source{"/": {Mount: "/"}}
	for _, m := range mounts {
		sources[m.Point] = &repo.Source{Mount: repo.String(m.Point), Type: m.Type}
	}
	var count func(dir *repo.Node, path string, source *repo.Source)
	count = func(dir *repo.Node, path string, source *repo.Source) {
		for _, n := range dir.Children {
			source.Totals.Add(&n.Entry)
			if n.Type == repo.TypeDir {
				below := hostfs.Join(path, string(n.Name))
				count(n, below, cmp.Or(sources[below], source))
			}
		}
	}
	count(inputs, "/", sources["/"])
	var used []repo.Source
	for _, s := range sources {
		if s.Totals != (repo.Totals{}) {
			used = append(used, *s)
		}
	}
	slices.SortFunc(used, func(a, b repo.Source) int { return cmp.Compare(a.Mount, b.Mount) })
	return used
}
