package treecache

import (
	"io"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// Each file of a new copy is looked for in this many others.
const maxDonors = 16

// Donors are copies of other packages, which mostly hold the same system files.
type Donors []string

// Donors returns the other copies, the most recently used first.
func (o *Optional) Donors() (roots Donors) {
	for _, folder := range o.cache.Folders() {
		if root := filepath.Join(folder, rootDir); root != o.Root && hostfs.Access(root, unix.F_OK) && len(roots) < maxDonors {
			roots = append(roots, root)
		}
	}
	return roots
}

// Link makes e, the file at path, in the folder dirfd as a hard link to a donor's. It reports whether one had it.
func (d Donors) Link(dirfd int, path string, e *repo.Entry) bool {
	return slices.ContainsFunc(d, func(root string) bool {
		var st unix.Stat_t
		if hostfs.Lstat(root+path, &st) != nil || !describes(e, &st) || unix.Linkat(unix.AT_FDCWD, root+path, dirfd, string(e.Name), 0) != nil {
			return false
		}
		// What was linked is checked, since the donor's name may mean another file by now.
		if holds(dirfd, e) {
			return true
		}
		_ = unix.Unlinkat(dirfd, string(e.Name), 0) // or writing the file fails, and with it the copy
		return false
	})
}

func describes(e *repo.Entry, st *unix.Stat_t) bool {
	found := repo.Describe("", st)
	return found.Type == repo.TypeFile && found.Size == e.Size && found.Mode == e.RunMode() && found.MTime == e.MTime
}

func holds(dirfd int, e *repo.Entry) bool {
	f, err := hostfs.Openat(dirfd, string(e.Name))
	if err != nil {
		return false
	}
	defer f.Close()
	var st unix.Stat_t
	if unix.Fstat(int(f), &st) != nil || !describes(e, &st) {
		return false
	}
	sum, err := layout.SumOf(io.NewSectionReader(f, 0, e.Size))
	return err == nil && sum == e.SHA256
}
