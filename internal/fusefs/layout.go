package fusefs

import (
	"errors"
	"fmt"
	iofs "io/fs"
	"path"
	"slices"
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/mountmap"
)

// layout is a map with its packages and host paths opened.
type layout struct {
	tree     *Tree
	rules    *mountmap.Map
	packages map[string]heldPackage // by the name in the rule
	hosts    map[grant]*host

	// What the kernel is spared asking about, if the layout cannot change.
	hasXattrs, hasAbsent bool

	hasURLs bool
}

type heldPackage struct {
	version repo.Version
	pkg     *repo.Package
}

type grant struct {
	path     string
	writable bool
}

// place is a source and the rule that put it there.
type place struct {
	source source
	rule   *mountmap.Rule // nil for a bare directory
	ruled  string         // its path, if other rules may start below it

	// target is that of a host's symlink. The kernel keeps a node's target for good,
	// and a new link often gets the inode of the old, so a new target makes a new node.
	target string
}

func (t *Tree) newRoot(m *mountmap.Map) (*node, error) {
	l := &layout{tree: t, rules: m, packages: map[string]heldPackage{}, hosts: map[grant]*host{}}
	for _, r := range m.Rules() {
		if err := l.prepare(&r); err != nil {
			if r.Pos.File == "" {
				return nil, err
			}
			return nil, &mountmap.Error{Pos: r.Pos, Problem: err.Error()}
		}
	}
	l.rules = m.Alias(l.spellings)
	root, err := l.root()
	if err != nil {
		return nil, fmt.Errorf("the rule for / gives no directory: %w", err)
	}
	return &node{place: root, layout: l, id: fuse.FUSE_ROOT_ID, ino: 1, kind: unix.S_IFDIR}, nil
}

// prepare opens what a rule names, so that a mistake shows now and not as EIO later.
func (l *layout) prepare(r *mountmap.Rule) error {
	t := l.tree
	switch r.Kind {
	case mountmap.Package:
		v, p, err := t.hold.Open(t.ctx, r.Package)
		if err != nil {
			return err
		}
		l.packages[r.Package] = heldPackage{v, p}
		l.hasXattrs = l.hasXattrs || p.Inputs.Totals.Xattrs > 0 || p.Inputs.Root.Xattrs != nil
		l.hasAbsent = l.hasAbsent || p.Inputs.Totals.Absent > 0
		if _, _, err = t.archive.Resolve(t.ctx, &p.Inputs.Root, r.Subpath, true); errors.Is(err, iofs.ErrNotExist) {
			return fmt.Errorf("%s has no %s; `reprise ls %[1]s` lists what it has", v.Name, r.Subpath)
		}
		return err
	case mountmap.URL:
		l.hasURLs = true
	case mountmap.Host:
		h, err := t.openHost(r)
		if errors.Is(err, iofs.ErrNotExist) {
			return missingHost(r.Host)
		}
		if err == nil && t.mountpoint != "" && hostfs.Within(h.path(), t.mountpoint) {
			return fmt.Errorf("the host path %s lies under the mount itself", r.Host)
		}
		l.hosts[grant{r.Host, r.Writable}] = h
		return err
	}
	return nil
}

func (l *layout) root() (place, error) {
	root := place{source: bare{l.tree}}
	if match, ok := l.rules.Resolve("/"); ok {
		s, err := l.open(match)
		if err != nil {
			return place{}, err
		}
		if !isDir(s) {
			return place{}, unix.ENOTDIR
		}
		root = place{source: s, rule: match.Rule}
	}
	if l.rules.Below("/") {
		root.ruled = "/"
	}
	return root, nil
}

func isDir(s source) bool {
	var attr fuse.Attr
	return s.attr(&attr) == nil && attr.IsDir()
}

// child returns what is at name in dir. Below the last rule it costs no
// look at the map.
func (l *layout) child(dir place, name string) (child place, err error) {
	parent, ok := dir.source.(dirSource)
	if !ok {
		return place{}, unix.ENOTDIR
	}
	if dir.ruled == "" {
		child.source, err = parent.child(name)
		child.rule = dir.rule
		return child, err
	}
	at := hostfs.Join(dir.ruled, name)
	match, ok := l.rules.Resolve(at)
	switch child.rule = match.Rule; {
	case !ok:
		err = unix.ENOENT
	case match.Rule == dir.rule && match.Rest != "":
		child.source, err = parent.child(name)
	default:
		child.source, err = l.open(match)
	}
	if !l.rules.Below(at) {
		return child, err
	}
	child.ruled = at
	if _, isErrno := err.(unix.Errno); (isErrno || err == nil && !isDir(child.source)) && l.leadsToRule(dir.ruled, name, match) { //nolint:errorlint // only a bare one
		return place{source: bare{l.tree}, ruled: at}, nil
	}
	return child, err
}

// leadsToRule reports whether name must be a directory for the sake of a rule below it.
func (l *layout) leadsToRule(dir, name string, match mountmap.Match) bool {
	return slices.Contains(l.rules.Children(dir), name) && (match.Rule == nil || match.Rest != "")
}

// open returns the source of a match, starting from its rule.
func (l *layout) open(match mountmap.Match) (s source, err error) {
	t, r, seed := l.tree, match.Rule, inodeNumber(0, match.Root)
	switch r.Kind {
	case mountmap.Deny:
		return nil, unix.EACCES
	case mountmap.Hide:
		return nil, unix.ENOENT
	case mountmap.Catalog:
		s = catalog{tree: t, seed: seed}
	case mountmap.Host:
		s = new(*l.hosts[grant{r.Host, r.Writable}])
	case mountmap.URL:
		s, err = t.openURL(r)
	case mountmap.Package:
		held := l.packages[r.Package]
		top := &stored{scope: t.newScope(held.version, held.pkg, seed)}
		top.entry, _, err = t.archive.Resolve(t.ctx, &held.pkg.Inputs.Root, r.Subpath, true)
		s = top
	}
	for name := range strings.SplitSeq(match.Rest, "/") {
		if err != nil || name == "" {
			break
		}
		dir, ok := s.(dirSource)
		if !ok {
			return nil, unix.ENOTDIR
		}
		s, err = dir.child(name)
	}
	return s, err
}

// names lists dir: its source's names, and then those that rules add.
func (l *layout) names(dir place) ([]string, error) {
	parent, ok := dir.source.(dirSource)
	if !ok {
		return nil, unix.ENOTDIR
	}
	names, err := parent.names()
	if err == nil && dir.ruled != "" {
		for _, name := range l.rules.Children(dir.ruled) {
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names, err
}

// spellings returns where a rule must stand, given the symlinks that other
// rules put on its way. The kernel follows those before it asks the tree, so a
// rule for /lib/x has to be at /usr/lib/x, and a deny has to cover what a link
// leads to.
func (l *layout) spellings(r mountmap.Rule) []string {
	literal, glob := r.Split()
	blocks := r.Kind == mountmap.Deny || r.Kind == mountmap.Hide
	if literal == "/" {
		return []string{r.Path}
	}
	others := *l
	others.rules = l.rules.Alias(func(other mountmap.Rule) []string {
		// What lies at or below the rule would make its way look like plain directories.
		if start, _ := other.Split(); other.Kind == mountmap.Deny || other.Kind == mountmap.Hide || start != "/" && !hostfs.Within(path.Dir(literal), start) {
			return nil
		}
		return []string{other.Path}
	})
	paths := []string{others.resolve(literal, glob != "")}
	if blocks {
		paths = append(paths, others.resolve(literal, true))
	}
	for i, p := range paths {
		paths[i] = path.Join(r.Quote(p), glob)
	}
	return slices.Compact(paths)
}

// resolve returns the path without symlinks that p stands for within the tree.
func (l *layout) resolve(p string, follow bool) string {
	at, err := l.root()
	done, rest := "/", p[1:]
	for links := 0; err == nil && rest != "" && links < hostfs.MaxSymlinks; {
		name, after, _ := strings.Cut(rest, "/")
		at, err = l.child(at, name)
		if err != nil {
			break
		}
		target, notLink := readlink(at.source)
		if notLink != nil || after == "" && !follow {
			done, rest = hostfs.Join(done, name), after
			continue
		}
		if !path.IsAbs(target) {
			target = path.Join(done, target)
		}
		links, done, rest = links+1, "/", path.Join(target, after)[1:]
		at, err = l.root()
	}
	return path.Join(done, rest)
}

func readlink(s source) (target string, err error) {
	switch s := s.(type) {
	case *stored:
		if s.entry.Type == repo.TypeSymlink {
			return string(s.entry.Target), nil
		}
	case *host:
		err = s.with(func(fd int) error {
			target, err = hostfs.Readlinkat(fd, "")
			return err
		})
		return target, err
	}
	return "", unix.EINVAL
}
