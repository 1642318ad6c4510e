package fusefs

import (
	"os"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
)

// Watcher learns which chunks of some files a run needs. It is safe for concurrent use.
type Watcher interface {
	Watches(c *repo.Content) bool
	// Need notes that a program is waiting for these chunks of c.
	Need(c *repo.Content, chunks []repo.Chunk)
	// Needed reports whether Need has been told of all of them.
	Needed(c *repo.Content, chunks []repo.Chunk) bool
}

// guarded is one read of a file that is trimmed or watched.
//
// The kernel reads ahead of a program, and its requests do not say which bytes anyone waits
// for. But when a request fails, it tells the program nothing, and asks again for each
// single page that is really needed. So a larger request that reaches a gap, or a chunk that
// has not been needed yet, fails in silence. A short answer will not do: the kernel would
// fill the rest with zeros.
type guarded struct {
	*stored
	watcher Watcher // nil unless it watches this file
	awaited bool
}

// guard returns f as the given request may read it.
func (o *operations) guard(f fileSource, in *fuse.ReadIn) fileSource {
	s, ok := f.(*stored)
	if !ok {
		return f
	}
	var watcher Watcher
	if run := o.opts.Run; run != nil && run.Watcher != nil && run.Watcher.Watches(&s.entry.Content) {
		watcher = run.Watcher
	}
	if watcher == nil && s.entry.Trimmed == nil {
		return f
	}
	// Only direct I/O names an owner. It is never ahead of need, and never asked again.
	direct := in.ReadFlags&fuse.READ_LOCKOWNER != 0
	return guarded{s, watcher, direct || int(in.Size) <= os.Getpagesize()}
}

func (g guarded) readAt(p []byte, offset int64) (int, error) {
	loaded, err := g.load()
	if err != nil {
		return 0, err
	}
	content, chunks := &g.entry.Content, repo.Covering(loaded.chunks, offset, int64(len(p)))
	gap := content.CheckKept(chunks)
	switch {
	case gap != nil && g.awaited:
		return 0, gap
	case gap != nil:
		return 0, unix.EIO
	case g.watcher == nil:
	case g.awaited:
		g.watcher.Need(content, chunks)
	case !g.watcher.Needed(content, chunks):
		return 0, unix.EIO
	}
	return g.stored.readAt(p, offset)
}
