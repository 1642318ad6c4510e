package hostfs

import (
	"slices"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

// The kernel spells out no path longer than 4,096 bytes. A deeper directory is
// named by climbing from it, which costs a listing for each level. A program that
// walks such a tree would have that done for every call, so the steps are kept.
var climbed struct {
	sync.Mutex
	steps map[FileID]step
}

const maxSteps = 1 << 16

// A step leads from a directory to its parent.
type step struct {
	parent FileID
	name   string // the whole path, if the kernel spelled that of the parent
}

// climb names the directory behind a link.
func climb(link string) (string, error) {
	climbed.Lock()
	defer climbed.Unlock()
	if climbed.steps == nil || len(climbed.steps) > maxSteps {
		climbed.steps = map[FileID]step{}
	}
	var st unix.Stat_t
	if err := unix.Stat(link, &st); err != nil {
		return "", err
	}
	id := IDOf(&st)
	if err := learnSteps(link, id); err != nil {
		return "", err
	}
	if path := retrace(id); Lstat(path, &st) == nil && IDOf(&st) == id {
		return path, nil
	}
	clear(climbed.steps) // something has moved
	err := learnSteps(link, id)
	return retrace(id), err
}

// learnSteps climbs as far as the steps are not known.
func learnSteps(link string, id FileID) error {
	if _, known := climbed.steps[id]; known {
		return nil
	}
	parent, err := Openat(unix.AT_FDCWD, link+"/..")
	if err != nil {
		return err
	}
	defer parent.Close()
	var st unix.Stat_t
	names, err := parent.Names()
	if err != nil {
		return err
	}
	at := slices.IndexFunc(names, func(name string) bool {
		return unix.Fstatat(int(parent), name, &st, unix.AT_SYMLINK_NOFOLLOW) == nil && IDOf(&st) == id
	})
	if at < 0 || unix.Fstat(int(parent), &st) != nil {
		return unix.ENOENT
	}
	s := step{IDOf(&st), names[at]}
	if dir, tooLong := Readlinkat(unix.AT_FDCWD, FDPath(int(parent))); tooLong == nil {
		s.name = Join(dir, s.name)
	} else if err := learnSteps(FDPath(int(parent)), s.parent); err != nil {
		return err
	}
	climbed.steps[id] = s
	return nil
}

func retrace(id FileID) string {
	var names []string
	for {
		s := climbed.steps[id]
		names, id = append(names, s.name), s.parent
		if s.name == "" || s.name[0] == '/' {
			break
		}
	}
	slices.Reverse(names)
	return strings.Join(names, "/")
}
