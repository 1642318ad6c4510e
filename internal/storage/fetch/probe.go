package fetch

import (
	"context"
	"os"

	"golang.org/x/sys/unix"
)

// Probe checks one chunk at one source, past this cache, those on the way and,
// for a local file, the page cache. Its errors are those of Range.
func (f *Fetcher) Probe(ctx context.Context, url string, offset, length int64, sum [32]byte) error {
	c := chunk{offset, length, sum}
	if err := c.check(); err != nil {
		return err
	}
	err := f.readChecked(ctx, source{url: url, fresh: true}, c, make([]byte, length))
	if err != nil {
		return sourceError{url, err}
	}
	return nil
}

// dropPages asks the kernel to forget its copy of a local chunk. Any failure
// shows in the read that follows.
func dropPages(path string, c chunk) {
	if fi, err := os.Stat(path); err != nil || !fi.Mode().IsRegular() {
		return
	}
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return
	}
	defer file.Close()
	// The kernel keeps a folio that is only partly in the range; they reach 2 MiB.
	const folio = 2 << 20
	start := c.offset &^ (folio - 1)
	_ = unix.Fadvise(int(file.Fd()), start, c.offset-start+c.length+folio, unix.FADV_DONTNEED)
}
