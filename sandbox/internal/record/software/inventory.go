package software

import (
	"context"
	"maps"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// Role is that of the part which lists the files of each package that was used,
// so that a re-run can say which package a missing file belongs to. It has a
// list of paths at MANAGER/NAME@VERSION, both escaped as in a URL.
const Role = repo.RoleSoftware

// An Inventory is the files that some packages have on this host.
type Inventory struct {
	packages []Package
	files    [][]File
}

// A File is a regular file, or a symlink to one.
type File struct {
	Path string
	ID   hostfs.FileID
	Size int64
}

// Enough to hide the round trips of a network file system.
const statsAtOnce = 8

// Inventory looks at every file that the packages list.
func (d *Database) Inventory(packages []Package) (*Inventory, error) {
	lists, err := d.Files(packages)
	if err != nil {
		return nil, err
	}
	v := &Inventory{packages, make([][]File, len(packages))}
	var group errgroup.Group
	group.SetLimit(statsAtOnce)
	for i, list := range lists {
		group.Go(func() error {
			var st unix.Stat_t
			for _, path := range list {
				if unix.Stat(path, &st) == nil && st.Mode&unix.S_IFMT == unix.S_IFREG {
					v.files[i] = append(v.files[i], File{actual(path, d.aliases), hostfs.IDOf(&st), st.Size})
				}
			}
			return nil
		})
	}
	return v, group.Wait()
}

// Empty reports whether there are no packages.
func (v *Inventory) Empty() bool { return len(v.packages) == 0 }

// Files returns those of all the packages.
func (v *Inventory) Files() []File { return slices.Concat(v.files...) }

// Store returns the part, which also has the lists of an earlier one, if that is not nil.
func (v *Inventory) Store(ctx context.Context, a *repo.Archive, w *repo.Writer, earlier *repo.Part) (repo.Part, error) {
	lists := map[string]repo.Content{}
	err := eachList(ctx, a, earlier, func(name string, list *repo.Content) error {
		lists[name] = *list
		return nil
	})
	if err != nil {
		return repo.Part{}, err
	}
	paths := map[string][]string{} // one version may be installed in several places
	for i, p := range v.packages {
		name := listName(p.Software)
		for _, f := range v.files[i] {
			paths[name] = append(paths[name], f.Path)
		}
	}
	for name := range paths {
		lists[name], err = w.PutPaths(ctx, paths[name])
		if err != nil {
			return repo.Part{}, err
		}
	}
	tree, err := w.PutTree(treeOf(lists))
	return repo.Part{Role: Role, Tree: tree}, err
}

func listName(s repo.Software) string {
	const longest = 255 // that a file system takes
	name := url.PathEscape(s.Name) + "@" + url.PathEscape(s.Version)
	return s.Manager + "/" + name[:min(len(name), longest)]
}

func treeOf(lists map[string]repo.Content) *repo.Node {
	root := &repo.Node{Entry: repo.Entry{Type: repo.TypeDir, Mode: 0o755}}
	dir := root
	for _, path := range slices.Sorted(maps.Keys(lists)) {
		manager, name, _ := strings.Cut(path, "/")
		if string(dir.Name) != manager {
			dir = &repo.Node{Entry: repo.Entry{Name: repo.String(manager), Type: repo.TypeDir, Mode: 0o755}}
			root.Children = append(root.Children, dir)
		}
		dir.Children = append(dir.Children, &repo.Node{Entry: repo.Entry{Name: repo.String(name), Type: repo.TypeFile, Mode: 0o644, Content: lists[path]}})
	}
	return root
}

func eachList(ctx context.Context, a *repo.Archive, part *repo.Part, fn func(name string, list *repo.Content) error) error {
	if part == nil {
		return nil
	}
	return a.Walk(ctx, &part.Tree.Root, func(path string, e *repo.Entry) error {
		if e.Type != repo.TypeFile || strings.Count(path, "/") != 2 {
			return nil
		}
		return fn(path[1:], &e.Content)
	})
}

// RecordedOwners returns, for those paths that the software of p had on the
// recording host, which package had them. A folder has an owner if all the
// listed files in it have the same one, and otherwise the zero value.
func RecordedOwners(ctx context.Context, a *repo.Archive, p *repo.Package, paths []string) (map[string]repo.Software, error) {
	byList := map[string]repo.Software{}
	for _, run := range p.Runs {
		for _, s := range run.Software {
			byList[listName(s)] = s
		}
	}
	wanted := map[string]bool{}
	for _, path := range paths {
		wanted[path] = true
	}
	owners := map[string]repo.Software{}
	err := eachList(ctx, a, p.Part(Role), func(name string, list *repo.Content) error {
		files, err := a.ReadPaths(ctx, list)
		for _, path := range files {
			for ; path != ""; path = path[:max(strings.LastIndexByte(path, '/'), 0)] {
				if other, shared := owners[path]; shared && other != byList[name] {
					owners[path] = repo.Software{}
				} else if wanted[path] {
					owners[path] = byList[name]
				}
			}
		}
		return err
	})
	return owners, err
}
