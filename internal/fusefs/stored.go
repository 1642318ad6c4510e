package fusefs

import (
	"errors"
	"fmt"
	"sort"
	"strings"
	"sync"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/fusefs/internal/chunkcache"
	"example.org/reprise/internal/repo"
)

// scope is one appearance of a package's tree. Hard links hold within it.
type scope struct {
	tree    *Tree
	version repo.Version
	archive *repo.Archive
	seed    uint64 // of its inode numbers
	browse  bool   // for people: without what cp could not copy
}

func (t *Tree) newScope(v repo.Version, p *repo.Package, seed uint64) *scope {
	s := &scope{tree: t, version: v, archive: t.archive, seed: seed}
	if p.HasExternal() && (t.opts.AllowExternal || repo.Trusted(v.ID)) {
		s.archive = t.following
	}
	return s
}

// stored is an entry of a package.
type stored struct {
	scope *scope
	entry *repo.Entry

	mu     sync.Mutex
	loaded *contents // nil until needed, and again once the kernel forgets the entry
}

type contents struct {
	children []stored
	byName   map[repo.String]*stored
	chunks   []repo.Chunk
}

var (
	_ dirSource  = (*stored)(nil)
	_ fileSource = (*stored)(nil)
)

func (s *stored) lifetime() time.Duration { return forever }

func (s *stored) attr(out *fuse.Attr) error {
	e := s.entry
	*out = fuse.Attr{Mode: e.Type.Bits() | uint32(e.Mode), Nlink: max(e.Links, 1), Owner: fuse.Owner{Uid: e.UID, Gid: e.GID}}
	setSize(out, e.Size)
	setTimes(out, e.MTime)
	if s.scope.tree.opts.Run != nil {
		out.Mode = e.Type.Bits() | uint32(e.RunMode())
	}
	switch {
	case e.Type == repo.TypeSymlink:
		setSize(out, int64(len(e.Target)))
		if len(e.Target) < 60 {
			out.Blocks = 0 // as on a disk, where it fits in the inode
		}
	case e.Type == repo.TypeChar, e.Type == repo.TypeBlock:
		out.Rdev = uint32(e.Device)
	case e.Sparse != nil:
		out.Blocks = uint64(e.Sparse.Blocks)
	}
	if e.LinkGroup != "" && e.Type != repo.TypeDir {
		out.Ino = inodeNumber(inodeOfHash(s.scope.seed, e.SHA256), e.LinkGroup)
	}
	return nil
}

func (s *stored) load() (*contents, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.loaded != nil {
		return s.loaded, nil
	}
	entries, err := s.scope.archive.ReadDir(s.scope.tree.ctx, s.entry)
	c := &contents{}
	if s.entry.Type == repo.TypeFile {
		c.chunks, err = s.scope.archive.Chunks(s.scope.tree.ctx, &s.entry.Content)
	}
	if err != nil {
		return nil, s.scope.explain(err)
	}
	if len(entries) > 0 {
		c.children, c.byName = make([]stored, len(entries)), make(map[repo.String]*stored, len(entries))
	}
	for i := range entries {
		c.children[i].scope, c.children[i].entry = s.scope, &entries[i]
		c.byName[entries[i].Name] = &c.children[i]
	}
	// Most files are one chunk, whose list is not worth its memory.
	if s.entry.Type == repo.TypeDir || len(c.chunks) > 1 {
		s.loaded = c
	}
	return c, nil
}

func (s *stored) unload() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.loaded = nil
}

// explain adds the package, and what to type next.
func (s *scope) explain(err error) error {
	if _, damaged := errors.AsType[*repo.DamageError](err); damaged {
		return fmt.Errorf("%w (package %s); `reprise add` of a good copy of the file repairs it, and a scrub of the whole archive finds what else is hit", err, s.version.Name)
	}
	if errors.Is(err, repo.ErrExternal) {
		hosts, _ := s.archive.ExternalHosts(s.tree.ctx, s.version.ID) // those found will do
		return fmt.Errorf("%w, at %s", err, strings.Join(hosts, ", "))
	}
	return fmt.Errorf("%w", err) // no longer a bare errno, so it is reported
}

func (s *stored) child(name string) (source, error) {
	if s.entry.Type != repo.TypeDir {
		return nil, unix.ENOTDIR
	}
	c, err := s.load()
	if err != nil {
		return nil, err
	}
	child := c.byName[repo.String(name)]
	if child == nil || child.entry.Type == repo.TypeAbsent {
		return nil, unix.ENOENT
	}
	if e := child.entry; s.scope.browse && (e.MetadataOnly() || e.Type == repo.TypeChar || e.Type == repo.TypeBlock) {
		return nil, unix.ENOENT
	}
	return child, nil
}

func (s *stored) names() ([]string, error) {
	c, err := s.load()
	if err != nil {
		return nil, err
	}
	names := make([]string, len(c.children))
	for i := range c.children {
		names[i] = string(c.children[i].entry.Name)
	}
	return s.entry.WithDots(names), nil
}

func (s *stored) loader(chunk repo.Chunk) chunkcache.Load {
	return func(buf []byte) ([]byte, error) {
		return s.scope.archive.ReadChunk(s.scope.tree.ctx, &s.entry.Content, chunk, buf)
	}
}

// Chunks loaded ahead of a reader that has come through the one before.
const readAhead = 4

func (s *stored) readAt(p []byte, offset int64) (int, error) {
	c, err := s.load()
	if err != nil {
		return 0, err
	}
	cache, done := &s.scope.tree.chunks, 0
	i := sort.Search(len(c.chunks), func(i int) bool { return c.chunks[i].Offset+c.chunks[i].Size > offset })
	for ; i < len(c.chunks) && done < len(p); i++ {
		chunk := c.chunks[i]
		within := offset + int64(done) - chunk.Offset
		if within == 0 && i > 0 {
			s.readAhead(c.chunks[i+1:])
		}
		n, err := cache.Read(chunk, within, p[done:], s.loader(chunk))
		if err == nil && int64(n) != min(chunk.Size-within, int64(len(p)-done)) {
			err = fmt.Errorf("object %s is not of the size that its file needs", chunk.SHA256.Short())
		}
		if err != nil {
			return 0, s.scope.explain(err)
		}
		done += n
	}
	return done, nil
}

func (s *stored) readAhead(next []repo.Chunk) {
	count := readAhead
	if s.entry.External() {
		count = 1 // a reader of a few ranges should not pay for many more
	}
	for _, chunk := range next[:min(count, len(next))] {
		if !s.entry.Lacks(chunk) {
			s.scope.tree.chunks.Want(chunk, s.loader(chunk))
		}
	}
}
