package fusefs

import (
	"errors"
	"fmt"
	"io"
	iofs "io/fs"
	"strings"
	"sync"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/fetch"
	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/mountmap"
)

// urlFile is the file of a url rule. One hash covers all of it, so all of it is
// fetched before any is served.
type urlFile struct {
	tree *Tree
	urls []string
	size int64
	sum  *[32]byte // nil for a mountlist's, which has no hash

	mu   sync.Mutex
	copy *fetch.File
}

var _ fileSource = (*urlFile)(nil)

// openURL returns the source of a url rule, and asks the server only what the rule does not say.
func (t *Tree) openURL(r *mountmap.Rule) (source, error) {
	if r.SHA256 != "" {
		var sum repo.Hash
		if err := sum.UnmarshalText([]byte(r.SHA256)); err != nil {
			return nil, err
		}
		return t.newURLFile(r.URLs, r.Size, (*[32]byte)(&sum))
	}
	// A mountlist does not say whether it means a file or all that is under a prefix.
	dir := urlDir{t, r.URLs[0]}
	if strings.HasSuffix(dir.url, "/") || strings.Count(dir.url, "/") == 2 {
		return dir, nil
	}
	f, err := t.newURLFile(r.URLs, -1, nil)
	if errors.Is(err, iofs.ErrNotExist) || errors.Is(err, iofs.ErrPermission) || errors.Is(err, remote.ErrNotFile) {
		return dir, nil
	}
	return f, err
}

func (t *Tree) newURLFile(urls []string, size int64, sum *[32]byte) (source, error) {
	f := &urlFile{tree: t, urls: urls, size: size, sum: sum}
	var err error
	if size < 0 {
		f.size, err = t.fetcher.Size(t.ctx, urls)
	}
	if errors.Is(err, fetch.ErrNoSize) {
		f.copy, err = t.fetcher.Whole(t.ctx, urls, -1, sum)
		if err == nil {
			f.size = f.copy.Size()
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%w", err) // no bare errno, so it is reported
	}
	return f, nil
}

func (*urlFile) lifetime() time.Duration { return forever }

func (f *urlFile) attr(out *fuse.Attr) error {
	f.tree.made(out, unix.S_IFREG|0o444, f.size, time.Unix(0, 0))
	return nil
}

func (f *urlFile) readAt(p []byte, offset int64) (n int, err error) {
	f.mu.Lock()
	if f.copy == nil {
		f.copy, err = f.tree.fetcher.Whole(f.tree.ctx, f.urls, f.size, f.sum)
	}
	whole := f.copy
	f.mu.Unlock()
	if err == nil {
		n, err = whole.ReadAt(p, offset)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, fmt.Errorf("%w", err) // no bare errno, so it is reported
	}
	return n, nil
}

func (f *urlFile) unload() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.copy != nil {
		_ = f.copy.Close() // it was only read
		f.copy = nil
	}
}

// urlDir is a prefix on a web server, whose names can be asked for but not listed.
type urlDir struct {
	tree *Tree
	url  string
}

var _ dirSource = urlDir{}

func (urlDir) lifetime() time.Duration     { return forever }
func (d urlDir) attr(out *fuse.Attr) error { return bare{d.tree}.attr(out) }
func (d urlDir) names() ([]string, error)  { return bare{d.tree}.names() }

func (d urlDir) child(name string) (source, error) {
	url := remote.Join(d.url, name)
	s, err := d.tree.openURL(&mountmap.Rule{URLs: []string{url}})
	// Object stores have no pages for directories, so only a name like a file's counts as missing.
	if _, isDir := s.(urlDir); isDir && strings.Contains(name, ".") {
		if _, err := d.tree.fetcher.Size(d.tree.ctx, []string{url + "/"}); err != nil {
			return nil, unix.ENOENT
		}
	}
	return s, err
}
