package fetch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"example.org/reprise/internal/storage/remote"
)

// maxDownloads is how many stay open. The others are in the cache, if they fit.
const maxDownloads = 16

// downloads are whole copies from servers that do not honour ranges. They are
// unverified: each chunk that is read from one is checked like any other.
type downloads struct {
	mu  sync.Mutex
	all []download // oldest first
}

type download struct {
	source source
	file   *File
	made   time.Time
}

func (d *downloads) has(from source) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.index(from) >= 0
}

func (d *downloads) index(from source) int {
	return slices.IndexFunc(d.all, func(other download) bool { return other.source == from })
}

// hold keeps file open for later chunks, unless one from the same source is.
func (d *downloads) hold(from source, file *File) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.index(from) >= 0 {
		_ = file.Close()
		return
	}
	if len(d.all) == maxDownloads {
		d.drop(0)
	}
	d.all = append(d.all, download{from, file, time.Now()})
}

// doubt has a copy with a bad chunk fetched anew, but not for each chunk of a changed file.
func (d *downloads) doubt(from source) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if i := d.index(from); i >= 0 && time.Since(d.all[i].made) > penalty {
		d.all[i].file.fetcher.condemn(d.all[i].file.copy)
		d.drop(i)
	}
}

func (d *downloads) drop(i int) {
	_ = d.all[i].file.Close() // it was only read
	d.all = slices.Delete(d.all, i, i+1)
}

func (d *downloads) close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for len(d.all) > 0 {
		d.drop(0)
	}
}

// readDownloaded fills data from a copy of the whole file.
func (f *Fetcher) readDownloaded(ctx context.Context, from source, c chunk, data []byte) error {
	file, err := f.Whole(from.under(ctx), []string{from.url}, -1, nil)
	if one, ok := errors.AsType[sourceError](err); ok {
		return one.err // the caller names the URL
	} else if err != nil {
		return err
	}
	defer f.downloads.hold(from, file)
	_, err = file.ReadAt(data, c.offset)
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("%w: the file has %d bytes", remote.ErrShort, file.Size())
	}
	return err
}
