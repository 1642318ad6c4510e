package vfs

import (
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// We are not told when a program closes a descriptor. So what is kept for open
// files is looked over from time to time. A file that is on its way to another
// process is in nobody's table, so it has to be missed twice before it is forgotten.

// EachOpen calls fn for every descriptor of the run.
func (fs *FS) EachOpen(fn func(thread, fd int, st *unix.Stat_t)) {
	for _, threads := range fs.Processes() {
		for _, thread := range threads {
			entries, _ := os.ReadDir("/proc/" + strconv.Itoa(thread) + "/fd") // a thread that is ending has none, and another is asked
			for _, e := range entries {
				var st unix.Stat_t
				if fd, err := strconv.Atoi(e.Name()); err == nil && fs.StatDescriptor(thread, fd, &st) == nil {
					fn(thread, fd, &st)
				}
			}
			if len(entries) > 0 {
				break
			}
		}
	}
}

// sweepIfDue is for when the tables are about to grow.
func (fs *FS) sweepIfDue() {
	const leastGrowth = 4096
	fs.growth++
	if fs.Processes == nil || fs.growth < max(leastGrowth, len(fs.opened)) {
		return
	}
	fs.growth = 0
	files, tokens := map[fileID]bool{}, map[int64]bool{}
	fs.EachOpen(func(thread, fd int, st *unix.Stat_t) {
		files[idOf(st)] = true
		if st.Mode&unix.S_IFMT == unix.S_IFDIR {
			position, _, _ := describeDescriptor(thread, fd) // it may just have been closed
			tokens[position] = true
		}
	})
	for id, o := range fs.opened {
		switch {
		case !o.passes():
		case !files[id] && o.missed:
			delete(fs.opened, id)
		default:
			o.missed = !files[id]
			fs.opened[id] = o
		}
	}
	for token, c := range fs.cursors {
		if !tokens[token] && c.missed {
			delete(fs.cursors, token)
		}
		c.missed = !tokens[token]
	}
}

// passes reports whether the real file ends with its last descriptor. The others may also be mapped, or opened again.
func (o opened) passes() bool {
	switch n := o.node.(type) {
	case *inode:
		return n.nlink == 0 || o.standIn && !isDir(n)
	case *hostNode:
		return o.standIn && !isDir(n)
	}
	return true
}
