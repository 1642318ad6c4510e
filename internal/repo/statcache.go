package repo

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/storage/index"
)

const (
	// Reading this much again costs less than opening the index.
	indexWorthBytes = 4 << 20
	// Opening and hashing a file costs about as much as this many more bytes.
	fileCostBytes = 16 << 10
	// One growing slice of rows would be held twice each time it is copied.
	rowsPerBlock = 512
	// A snapshot makes other writers wait, so it never lasts through a run.
	snapshotLife = 200 * time.Millisecond
)

// statCache remembers the content of files that have not changed.
type statCache struct {
	index *index.Index // nil unless the archive is a folder

	mu       sync.Mutex
	cost     int64           // of all the files asked about
	noted    int64           // the cost of those in rows
	snapshot *index.Snapshot // nil when closed
	err      error           // the first failed look-up
	rows     [][]index.File  // to be saved, in blocks; Verified is 1 for those whose objects were stored
}

func fileKey(st *unix.Stat_t) index.FileKey {
	return index.FileKey{Device: st.Dev, Inode: st.Ino, Size: st.Size, MTime: st.Mtim.Nano(), CTime: st.Ctim.Nano()}
}

// isSettled reports whether a change from now on is sure to move the file's
// ctime. One within the same tick of the file system's clock would not.
func isSettled(st *unix.Stat_t) bool {
	tick := 50 * time.Millisecond
	if st.Ctim.Nsec == 0 {
		tick = 2 * time.Second
	}
	return time.Since(time.Unix(st.Ctim.Unix())) > tick
}

func (c *statCache) find(st *unix.Stat_t) (index.File, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.cost += st.Size + fileCostBytes; c.cost < indexWorthBytes || c.err != nil {
		return index.File{}, false
	}
	if c.snapshot == nil {
		c.snapshot = c.index.Snapshot()
		time.AfterFunc(snapshotLife, c.close)
	}
	row, found, err := c.snapshot.File(fileKey(st))
	c.err = err
	return row, found
}

func (c *statCache) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.snapshot != nil {
		c.snapshot.Close(c.err)
		c.snapshot = nil
	}
}

func (c *statCache) note(st *unix.Stat_t, content Content, stored bool) {
	if c.index == nil {
		return
	}
	row := index.File{FileKey: fileKey(st), SHA256: content.SHA256, Chunks: content.Chunks}
	if stored {
		row.Verified = 1
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.rows) == 0 || len(c.rows[len(c.rows)-1]) == rowsPerBlock {
		c.rows = append(c.rows, make([]index.File, 0, rowsPerBlock))
	}
	c.rows[len(c.rows)-1] = append(c.rows[len(c.rows)-1], row)
	c.noted += st.Size + fileCostBytes
}

// save enters the noted files. Their objects are durable by now.
func (c *statCache) save() {
	c.close()
	// The first files of a recording are never looked up, so each one notes them again.
	if c.index == nil || c.noted <= indexWorthBytes && c.index.Exists() {
		return
	}
	now := time.Now().UnixNano()
	_ = c.index.Update(func(w *index.Writer) error { // without it the next recording is only slower
		for _, block := range c.rows {
			for _, row := range block {
				row.Verified *= now
				w.SetFile(row)
			}
		}
		return nil
	})
}

// lookUp returns the content of an unchanged file, with its objects pinned. An
// object that was touched since it was last known good is not trusted, so that
// recording the file again repairs it.
func (w *Writer) lookUp(ctx context.Context, st *unix.Stat_t, keep bool) (Content, bool) {
	if w.known.index == nil {
		return Content{}, false
	}
	row, found := w.known.find(st)
	if !found || keep && row.Verified == 0 {
		return Content{}, false
	}
	c := Content{Size: st.Size, SHA256: row.SHA256, Chunks: row.Chunks}
	var lists, chunks []Hash
	err := w.archive.contentObjects(ctx, &c, func(h Hash, isList bool) error {
		if isList {
			lists = append(lists, h)
		} else if keep {
			chunks = append(chunks, h)
		}
		return nil
	})
	if err != nil || w.batch.Pin(ctx, append(lists, chunks...)...) != nil {
		return Content{}, false
	}
	for i, h := range append(lists, chunks...) {
		info, err := w.archive.store.Stat(h)
		if err != nil || i >= len(lists) && info.Changed.UnixNano() > row.Verified {
			return Content{}, false
		}
	}
	w.done.Add(c.Size)
	return c, true
}
