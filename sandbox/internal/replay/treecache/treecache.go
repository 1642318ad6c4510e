// Package treecache keeps extracted copies of packages: whole ones for the tree
// engine, and [Optional] ones that speed the fuse engine up. Many processes can share one.
package treecache

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/diskcache"
)

const rootDir, draftDir = "root", "draft"

// Copy is an extracted package that is in use.
type Copy struct {
	Root   string
	folder *diskcache.Folder
}

// Close lets the copy be evicted.
func (c *Copy) Close() { c.folder.Close() }

// Open returns a copy of the inputs of the package id, which it extracts unless
// the cache has one that is sound. It waits for another process that is extracting.
func Open(ctx context.Context, a *repo.Archive, id repo.Hash, inputs *repo.Tree) (*Copy, error) {
	return open(id, inputs.Totals.Stored.Bytes+inputs.Totals.External.Bytes, func(root string) error {
		_, err := a.Extract(ctx, &inputs.Root, root, repo.ExtractOptions{ForRun: true})
		return err
	})
}

func open(id repo.Hash, size int64, extract func(root string) error) (*Copy, error) {
	const elsewhere = "%w; XDG_CACHE_HOME chooses another place for the cache"
	cache, err := diskcache.User("trees")
	if err != nil {
		return nil, err
	}
	folder, err := cache.Use(id)
	if err != nil {
		return nil, fmt.Errorf(elsewhere, err)
	}
	c := &Copy{Root: filepath.Join(folder.Path, rootDir), folder: folder}
	if c.isTrusted() {
		return c, nil
	}
	err = folder.Exclusively(func() error { return c.renew(size, extract) })
	if err == nil {
		return c, nil
	}
	c.Close()
	if diskcache.IsFull(err) {
		return nil, fmt.Errorf(elsewhere, err)
	}
	return nil, err
}

// renew makes the copy, unless it is sound by now. The caller has the folder to itself.
func (c *Copy) renew(size int64, extract func(root string) error) error {
	if c.isTrusted() || c.recheck() {
		return nil
	}
	if err := c.clear(); err != nil {
		return err
	}
	return c.folder.Grow(size, func() error { return c.build(extract) })
}

func (c *Copy) draft() string { return filepath.Join(c.folder.Path, draftDir) }

// build leaves a whole copy or nothing. A run that found the last one sound a moment ago never meets half of this one.
func (c *Copy) build(extract func(root string) error) error {
	err := extract(c.draft())
	if err == nil {
		err = os.Rename(c.draft(), c.Root)
	}
	if err == nil {
		err = c.seal()
	}
	if err != nil {
		return errors.Join(err, c.clear())
	}
	return nil
}

func (c *Copy) clear() error {
	if err := os.RemoveAll(c.sealPath()); err != nil {
		return err
	}
	return errors.Join(hostfs.RemoveAll(c.Root), hostfs.RemoveAll(c.draft()))
}
