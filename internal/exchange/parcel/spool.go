package parcel

import (
	"context"
	"fmt"
	"io"
	"os"
	"sync"

	"example.org/reprise/internal/host/hostfs"
)

// Spool holds copies of some files, for reading in any order. To reach one within a compressed parcel takes a pass over all before it.
type Spool struct {
	file   *os.File
	places map[*File]int64
}

// Spool copies files, of at most limit bytes together, into a temporary file. The caller closes the result.
func (p *Parcel) Spool(ctx context.Context, files []*File, limit int64) (*Spool, error) {
	var total int64
	for _, f := range files {
		if total = addSizes(total, f.Size); total > limit {
			return nil, fmt.Errorf("%s: with %s, the files that describe it are past the limit of %d bytes", p.Name, f.Path, limit)
		}
	}
	temp, err := hostfs.Unnamed("")
	if err != nil {
		return nil, err
	}
	s := &Spool{temp, map[*File]int64{}}
	var mu sync.Mutex
	var end int64
	err = p.Read(ctx, files, func(same []*File, r io.Reader) error {
		mu.Lock()
		defer mu.Unlock()
		for _, f := range same {
			s.places[f] = end
		}
		n, err := io.Copy(temp, r)
		end += n
		return err
	})
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Open returns the bytes of a file that was spooled.
func (s *Spool) Open(f *File) *io.SectionReader {
	return io.NewSectionReader(s.file, s.places[f], f.Size)
}

// Close frees the copies.
func (s *Spool) Close() { s.file.Close() }
