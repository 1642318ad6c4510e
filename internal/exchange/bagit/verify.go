package bagit

import (
	"bytes"
	"context"
	"hash"
	"io"
	"slices"
	"sync"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/repo"
)

// verify checks every claim. It notes each file's SHA-256 in its node, by which an import knows it again.
func (b *Bag) verify(ctx context.Context, read func(int64)) error {
	var mu sync.Mutex
	var wrong []string
	err := b.parcel.Read(ctx, b.parcel.Below(b.prefix), func(same []*parcel.File, r io.Reader) error {
		sums := digests{algorithms[0]: algorithms[0].new()}
		for _, f := range same {
			for _, c := range b.claims[f] {
				if sums[c.manifest.algorithm] == nil {
					sums[c.manifest.algorithm] = c.manifest.new()
				}
			}
		}
		if err := sums.read(r, read); err != nil {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		for _, f := range same {
			f.SHA256 = repo.Hash(sums[algorithms[0]].Sum(nil))
			for _, c := range b.claims[f] {
				if !bytes.Equal(sums[c.manifest.algorithm].Sum(nil), c.sum) {
					wrong = append(wrong, b.name(f)+" does not have the checksum that "+c.manifest.name+" gives")
				}
			}
		}
		return nil
	})
	slices.Sort(wrong)
	for _, text := range wrong {
		b.errorf("%s", text)
	}
	return err
}

// digests hashes one stream in several ways.
type digests map[*algorithm]hash.Hash

// Write gives each way a core, where there is enough to be worth it.
func (d digests) Write(p []byte) (int, error) {
	var wg sync.WaitGroup
	for _, h := range d {
		if len(d) > 1 && len(p) >= 128<<10 {
			wg.Go(func() { h.Write(p) })
		} else {
			h.Write(p)
		}
	}
	wg.Wait()
	return len(p), nil
}

const bufferSize = 2 << 20

var buffers = sync.Pool{New: func() any { return new([bufferSize]byte) }}

func (d digests) read(r io.Reader, progress func(int64)) error {
	buf := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buf)
	for {
		n, err := r.Read(buf[:])
		_, _ = d.Write(buf[:n])
		if progress != nil {
			progress(int64(n))
		}
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
	}
}
