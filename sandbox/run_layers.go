package sandbox

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/mountmap"
	"example.org/reprise/sandbox/internal/replay/jail"
	"example.org/reprise/sandbox/internal/replay/treecache"
)

// Engine is how a re-run gets at the package's files.
type Engine string

// The engines.
const (
	// EngineAuto is FUSE where that works, and otherwise the tree.
	EngineAuto Engine = ""
	// EngineFUSE starts at once, reads only what is used, and is exact.
	EngineFUSE Engine = "fuse"
	// EngineTree runs on a cached, extracted copy. It does not keep the order of listings.
	EngineTree Engine = "tree"
)

// lowerLayer is what lies under one jail's overlay.
type lowerLayer struct {
	tree   *fusefs.Tree
	dir    string // of the tree engine's copy; empty for FUSE
	binds  []jail.Bind
	copies []*treecache.Copy
	served <-chan struct{}
}

func (l *lowerLayer) serve(fd int) (err error) {
	l.served, err = l.tree.Serve(fd)
	return err
}

// close is for when the jail has gone.
func (l *lowerLayer) close() {
	l.tree.Close()
	if l.served != nil {
		<-l.served
	}
	for _, c := range l.copies {
		c.Close()
	}
}

// prepare makes the layers of a jail.
func (r *rerun) prepare(ctx context.Context, run *repo.Run) (*lowerLayer, error) {
	rules, err := r.rules()
	if err != nil {
		return nil, err
	}
	l := &lowerLayer{}
	l.tree, err = fusefs.New(r.archive, fusefs.Options{Map: rules, AllowExternal: r.AllowExternal, Report: r.report, Run: &fusefs.Run{
		UID: run.UID, GID: run.GID, Hold: r.hold, Missed: r.lacks.missed,
		Created: func(path string) bool {
			// The program's own symlinks must not make this a question about the host.
			fd, err := unix.Openat2(unix.AT_FDCWD, string(r.upper)+path,
				&unix.OpenHow{Flags: unix.O_PATH | unix.O_NOFOLLOW | unix.O_CLOEXEC, Resolve: unix.RESOLVE_NO_SYMLINKS})
			return err == nil && unix.Close(fd) == nil
		},
	}})
	if err != nil {
		return nil, err
	}
	if r.Engine == EngineAuto && unix.Access("/dev/fuse", unix.R_OK|unix.W_OK) != nil {
		r.Engine = EngineTree
	}
	r.result.Engine = EngineFUSE
	if r.Engine == EngineTree {
		r.result.Engine = EngineTree
		err = r.extract(ctx, l)
	}
	for _, g := range l.tree.Grants() {
		if g.Filtered && l.dir == "" {
			g.Host = ""
		}
		if g.Path != "/" { // there the overlay stays, and takes the writes
			l.binds = append(l.binds, jail.Bind{Path: g.Path, Host: g.Host, Writable: g.Writable})
		}
	}
	slices.SortStableFunc(l.binds, func(a, b jail.Bind) int { return strings.Compare(a.Path, b.Path) })
	for _, b := range l.binds {
		r.mounted = append(r.mounted, b.Path)
	}
	if err = errors.Join(err, r.stage(ctx)); err != nil {
		l.close()
		return nil, err
	}
	return l, nil
}

// rules returns the user's map over the package.
func (r *rerun) rules() (*mountmap.Map, error) {
	base := []mountmap.Rule{{Path: "/", Kind: mountmap.Package, Package: r.version.Name.String()}}
	for _, file := range []string{"/etc/resolv.conf", "/etc/hosts"} {
		if _, err := os.Stat(file); err == nil && r.Network {
			base = append(base, mountmap.Rule{Path: file, Kind: mountmap.Host, Host: file})
		}
	}
	m, err := mountmap.New(base...)
	return r.Map.Over(m), err
}

// extract gives the tree engine its copies: of the package, and of those that rules name.
func (r *rerun) extract(ctx context.Context, l *lowerLayer) error {
	for _, rule := range l.tree.Rules() {
		switch {
		case rule.Kind == mountmap.Host && rule.Path != "/":
			continue
		case rule.Kind != mountmap.Package:
			return fmt.Errorf("%s: this %s rule needs --engine fuse; the tree engine takes only package and host rules", rule.Pos, rule.Kind)
		}
		v, p, err := r.hold.Open(ctx, rule.Package)
		if err != nil {
			return err
		}
		_, subpath, err := r.archive.Resolve(ctx, &p.Inputs.Root, rule.Subpath, true)
		if err != nil {
			return err
		}
		a, done, err := r.archive.ViewFor(ctx, v, p, r.AllowExternal)
		if err != nil {
			return err
		}
		c, err := treecache.Open(ctx, a, v.ID, &p.Inputs)
		done()
		if err != nil {
			return fmt.Errorf("extract %s: %w", v.Name, err)
		}
		l.copies = append(l.copies, c)
		if rule.Path == "/" {
			l.dir = c.Root + subpath
		} else {
			l.binds = append(l.binds, jail.Bind{Path: rule.Path, Host: c.Root + subpath})
		}
	}
	return nil
}
