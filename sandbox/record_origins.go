package sandbox

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"slices"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/machine"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/record/software"
)

func openSoftware() *software.Database { return software.Open(filepath.Join(xdg.Cache(), "distro")) }

// noteSoftware lists the packages and work trees that files came from. It keeps
// the rest of each package if that was asked for, and otherwise counts it.
func (r *recorder) noteSoftware(ctx context.Context, isCache func(path string) bool) error {
	files := r.capture.Files()
	if len(r.ranksFiles) > 0 {
		files = appendNew(files, r.ranksFiles)
	}
	packages, ownerOf, ownersErr := r.software.Owners(files)
	r.ownerOf = ownerOf
	unowned := slices.DeleteFunc(files, func(path string) bool { return ownerOf[path] != "" || isCache(path) })
	for _, p := range packages {
		r.run.Software = append(r.run.Software, p.Software)
	}
	r.run.Software = append(r.run.Software, r.workTrees.Of(ctx, unowned)...)

	var err error
	r.inventory, err = r.software.Inventory(packages)
	if err != nil && r.WholePackages {
		return &OptionError{Field: "WholePackages", Err: err}
	}
	if problem := errors.Join(ownersErr, err); problem != nil {
		r.run.Caveats = append(r.run.Caveats, repo.Caveat{Kind: "software", Detail: "the list of software is incomplete: " + problem.Error()})
	}
	if r.inventory == nil {
		return nil
	}
	if r.WholePackages {
		return r.keepWholePackages()
	}
	sizes := map[hostfs.FileID]int64{}
	for _, f := range r.inventory.Files() {
		sizes[f.ID] = f.Size
	}
	r.capture.EachKept(func(id hostfs.FileID) { delete(sizes, id) })
	for _, size := range sizes {
		r.summary.RestOfPackages.Add(size)
	}
	return nil
}

// keepWholePackages covers the earlier runs' packages too, so that those need
// not be repeated, and the packages of the files that are wanted whole.
func (r *recorder) keepWholePackages() error {
	var further []string
	for _, path := range r.Whole {
		if physical, err := hostfs.Physical(path); err == nil {
			further = append(further, physical)
		}
	}
	if r.earlier != nil {
		r.earlier.trees.Inputs.Walk("/", func(path string, n *repo.Node) {
			if n.Known() && n.Size > 0 {
				further = append(further, path)
			}
		})
	}
	packages, _, _ := r.software.Owners(further) // what cannot be read is a caveat of the run that used it
	more, err := r.software.Inventory(packages)
	if err != nil {
		return &OptionError{Field: "WholePackages", Err: err}
	}
	for _, f := range slices.Concat(r.inventory.Files(), more.Files()) {
		r.capture.Include(f.Path)
	}
	return nil
}

func (r *recorder) storeInventory(ctx context.Context, p *repo.Package) error {
	if r.inventory == nil || r.inventory.Empty() {
		return nil
	}
	part, err := r.inventory.Store(ctx, r.archive, r.writer, p.Part(software.Role))
	p.SetPart(part)
	return err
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
