package fusefs

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
	"example.org/reprise/mountmap"
)

// Short enough that a package is there when `record` has returned, and long
// enough to spare a busy reader most look-ups.
const catalogLifetime = 10 * time.Millisecond

// catalog is the list of collections or, with one set, of its names.
type catalog struct {
	tree       *Tree
	collection string
	seed       uint64
}

var _ dirSource = catalog{}

func (catalog) lifetime() time.Duration { return catalogLifetime }

func (c catalog) attr(out *fuse.Attr) error {
	c.tree.made(out, unix.S_IFDIR|0o755, 4096, time.Unix(0, 0))
	return nil
}

func (c catalog) names() ([]string, error) {
	names := []string{".", ".."}
	if c.collection == "" {
		collections, err := c.tree.archive.Collections()
		return append(names, collections...), err
	}
	versions, err := c.tree.archive.Versions(repo.Name{Collection: c.collection})
	for i, v := range versions {
		if i == 0 || versions[i-1].Name.Name != v.Name.Name {
			names = append(names, v.Name.Name)
		}
		names = append(names, v.Name.String()[len(c.collection)+1:])
	}
	return names, err
}

func (c catalog) child(name string) (source, error) {
	if c.collection == "" {
		collections, err := c.tree.archive.Collections()
		if err == nil && !slices.Contains(collections, name) {
			err = unix.ENOENT
		}
		return catalog{c.tree, name, inodeNumber(c.seed, name)}, err
	}
	text := c.collection + "/" + name
	n, err := repo.ParseName(text)
	if err != nil || n.String() != text {
		return nil, unix.ENOENT
	}
	versions, err := c.tree.archive.Versions(n)
	if err != nil {
		return nil, err
	}
	if len(versions) == 0 {
		return nil, unix.ENOENT
	}
	v := versions[len(versions)-1]
	return &packageDir{tree: c.tree, version: v, ino: inodeOfHash(inodeNumber(c.seed, name), v.ID)}, v.Damage
}

// packageDir is one version in the catalogue. Its package is loaded only when
// it is entered, so that listing a large collection stays cheap.
type packageDir struct {
	tree    *Tree
	version repo.Version
	ino     uint64
}

var _ dirSource = (*packageDir)(nil)

func (*packageDir) lifetime() time.Duration { return catalogLifetime }

func (d *packageDir) attr(out *fuse.Attr) error {
	d.tree.made(out, unix.S_IFDIR|0o755, 4096, d.version.Created)
	out.Ino = d.ino
	return nil
}

func (d *packageDir) children() (map[string]source, error) {
	p, err := d.tree.hold.Load(d.tree.ctx, d.version)
	if err != nil {
		return nil, err
	}
	children := map[string]source{}
	for _, t := range p.Trees() {
		s := d.tree.newScope(d.version, p, inodeNumber(d.ino, t.Folder))
		s.browse = true
		children[t.Folder] = &stored{scope: s, entry: &t.Root}
	}
	description, err := json.MarshalIndent(p.Describe(d.version), "", "  ")
	if err != nil {
		return nil, err
	}
	var mapText bytes.Buffer
	m, err := mountmap.New(mountmap.Rule{Path: "/", Kind: mountmap.Package, Package: d.version.Name.String()})
	if err == nil {
		err = m.WriteTOML(&mapText)
	}
	children["description.json"] = &text{d, append(description, '\n')}
	children["mountmap.toml"] = &text{d, mapText.Bytes()}
	return children, err
}

func (d *packageDir) names() ([]string, error) {
	children, err := d.children()
	// Bookkeeping can be reached by its name, and is not listed.
	return append([]string{".", ".."}, slices.DeleteFunc(slices.Sorted(maps.Keys(children)), repo.Bookkeeping)...), err
}

func (d *packageDir) child(name string) (source, error) {
	children, err := d.children()
	if err == nil && children[name] == nil {
		err = unix.ENOENT
	}
	return children[name], err
}

// text is a file that describes a package.
type text struct {
	dir  *packageDir
	data []byte
}

var _ fileSource = (*text)(nil)

func (*text) lifetime() time.Duration { return forever }

// Its mode lets a copy be edited.
func (f *text) attr(out *fuse.Attr) error {
	f.dir.tree.made(out, unix.S_IFREG|0o644, int64(len(f.data)), f.dir.version.Created)
	return nil
}

func (f *text) readAt(p []byte, offset int64) (int, error) {
	return copy(p, f.data[min(offset, int64(len(f.data))):]), nil
}
