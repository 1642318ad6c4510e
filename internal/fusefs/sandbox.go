package fusefs

import (
	"slices"
	"strconv"
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"

	"example.org/reprise/mountmap"
)

// Grant is a host path that a sandbox has to mount over its overlay, so that
// writes reach the host or fail, and are not taken for outputs.
type Grant struct {
	Path string // in the tree, with no symlinks
	Host string
	// Filtered says that other rules apply below Path. Then the tree's own
	// Path has to be mounted, for only the tree enforces them.
	Filtered bool
	Writable bool
}

// Rules returns the tree's rules, each at the path where it takes effect.
func (t *Tree) Rules() []mountmap.Rule { return t.nodes.get(fuse.FUSE_ROOT_ID).layout.rules.Rules() }

// Grants returns the tree's host rules that are in force, parents first.
func (t *Tree) Grants() (grants []Grant) {
	l := t.nodes.get(fuse.FUSE_ROOT_ID).layout
	for _, r := range l.rules.Rules() {
		literal, glob := r.Split()
		match, _ := l.rules.Resolve(literal)
		if r.Kind != mountmap.Host || glob != "" || match.Rule == nil || match.Rule.Pos != r.Pos || match.Rest != "" {
			continue
		}
		grants = append(grants, Grant{Path: literal, Host: l.hosts[grant{r.Host, r.Writable}].path(),
			Filtered: l.rules.Below(literal) || literal == "/", Writable: r.Writable})
	}
	slices.SortFunc(grants, func(a, b Grant) int { return strings.Compare(a.Path, b.Path) })
	return grants
}

// Serve answers on fd, an open /dev/fuse that a sandbox has mounted, and takes
// it over. covered says that another layer answers for most stored files. The
// result is closed when the mount has gone.
func (t *Tree) Serve(fd int, covered bool) (<-chan struct{}, error) {
	l := t.nodes.get(fuse.FUSE_ROOT_ID).layout
	o := t.operations()
	direct := 0
	for _, g := range t.Grants() {
		if !g.Filtered {
			direct++
		}
	}
	hosts, changing := 0, false
	for _, r := range l.rules.Rules() {
		changing = changing || r.Kind == mountmap.Catalog
		if r.Kind == mountmap.Host {
			hosts++
		}
	}
	o.noOpen, o.covered = hosts == direct, covered
	o.noOpenDir = o.noOpen && !changing && !l.hasAbsent
	o.noXattrs = o.noOpen && !changing && !l.hasXattrs
	s, err := serve(o, "/dev/fd/"+strconv.Itoa(fd), mountOptions())
	if err != nil {
		return nil, err
	}
	return s.done, nil
}
