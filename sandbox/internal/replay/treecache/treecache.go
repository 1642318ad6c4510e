// Package treecache keeps extracted copies of packages for the tree engine.
// Many processes can share one: the first extracts and the rest wait for it.
package treecache

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/flock"
	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/fetch"
)

// A copy is the folder ID, with two locks beside it: ID.use is shared by its
// users, and ID.build is held by whoever checks or makes it.
const (
	useExt, buildExt = ".use", ".build"
	rootDir          = "root"
	sealFile         = "seal.json" // written last
)

// seal describes a copy as it was when every byte had just been verified.
type seal struct {
	Bytes       int64  `json:"bytes"`
	Fingerprint uint64 `json:"fingerprint,string"`
}

// Copy is an extracted package that is in use.
type Copy struct {
	Root string
	use  *os.File
}

// Close lets the copy be evicted.
func (c *Copy) Close() { c.use.Close() }

// Open returns a copy of the inputs of the package id, which it extracts unless
// the cache has one that is unchanged.
func Open(ctx context.Context, a *repo.Archive, id repo.Hash, inputs *repo.Tree) (*Copy, error) {
	limit, err := fetch.CacheLimit()
	if err != nil {
		return nil, err
	}
	cache := filepath.Join(xdg.Cache(), "trees")
	if err := os.MkdirAll(cache, 0o700); err != nil {
		return nil, fmt.Errorf("%w; XDG_CACHE_HOME chooses another place for the cache", err)
	}
	dir := filepath.Join(cache, id.String())
	c := &Copy{Root: filepath.Join(dir, rootDir)}
	c.use, err = lock(dir+useExt, flock.Shared)
	if err != nil {
		return nil, err
	}
	if !isSound(dir) {
		size := inputs.Totals.Stored.Bytes + inputs.Totals.External.Bytes
		evict(cache, limit-size)
		if err := build(ctx, a, dir, inputs, size); err != nil {
			c.Close()
			return nil, err
		}
	}
	_ = os.Chtimes(dir, time.Now(), time.Now()) // only the order of eviction depends on it
	return c, nil
}

// Lock files stay, since removing one would let two processes lock different files.
func lock(path string, take func(*os.File) error) (*os.File, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	if err := take(f); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func readSeal(dir string) (s seal, ok bool) {
	data, err := os.ReadFile(filepath.Join(dir, sealFile))
	return s, err == nil && json.Unmarshal(data, &s) == nil
}

func isSound(dir string) bool {
	s, ok := readSeal(dir)
	return ok && fingerprint(filepath.Join(dir, rootDir)) == s.Fingerprint
}

func build(ctx context.Context, a *repo.Archive, dir string, inputs *repo.Tree, size int64) error {
	building, err := lock(dir+buildExt, flock.Exclusive)
	if err != nil {
		return err
	}
	defer building.Close()
	if isSound(dir) {
		return nil
	}
	if err := hostfs.RemoveAll(dir); err != nil {
		return err
	}
	root := filepath.Join(dir, rootDir)
	if _, err = a.Extract(ctx, &inputs.Root, root, repo.ExtractOptions{ForRun: true}); err == nil {
		// After a power cut a file could have its size and times but not its bytes.
		err = unix.Syncfs(int(building.Fd()))
	}
	if err != nil {
		return errors.Join(err, hostfs.RemoveAll(dir))
	}
	data, err := json.Marshal(seal{size, fingerprint(root)})
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, sealFile), data, 0o600)
}

// evict removes unused copies, least recently used first, until the rest fit in room.
func evict(cache string, room int64) {
	entries, _ := os.ReadDir(cache) // then there is nothing to remove
	var copies []os.FileInfo
	for _, e := range entries {
		if info, err := e.Info(); err == nil && !strings.Contains(e.Name(), ".") {
			copies = append(copies, info)
		}
	}
	slices.SortFunc(copies, func(a, b os.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	for _, info := range copies {
		dir := filepath.Join(cache, info.Name())
		s, whole := readSeal(dir)
		if room -= s.Bytes; room >= 0 && whole {
			continue
		}
		if unused, err := lock(dir+useExt, flock.Try); err == nil {
			_ = hostfs.RemoveAll(dir) // what is left fails its check
			unused.Close()
		}
	}
}
