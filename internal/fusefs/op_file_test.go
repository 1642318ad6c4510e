package fusefs

import (
	"errors"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
)

// Each bit of holes stands for a byte of the file.
func FuzzSeekFindsWhatAScanDoes(f *testing.F) {
	for _, holes := range []uint16{0, 0xffff, 0x00f0, 0xf00f, 0x5555} {
		f.Add(holes)
	}
	f.Fuzz(func(t *testing.T, holes uint16) {
		const size = 16
		isHole := func(at int64) bool { return at >= size || holes>>at&1 == 1 }
		sparse := &repo.Sparse{}
		for at := range int64(size) {
			if isHole(at) && at > 0 && isHole(at-1) {
				sparse.Holes[len(sparse.Holes)-1][1]++
			} else if isHole(at) {
				sparse.Holes = append(sparse.Holes, [2]int64{at, 1})
			}
		}
		for _, whence := range []uint32{unix.SEEK_DATA, unix.SEEK_HOLE} {
			for from := range int64(size + 1) {
				want := from
				for want < size && isHole(want) != (whence == unix.SEEK_HOLE) {
					want++
				}
				none := from == size || want == size && whence == unix.SEEK_DATA
				got, err := seek(size, sparse, from, whence)
				if errors.Is(err, unix.ENXIO) != none || !none && got != want {
					t.Errorf("seek %d from %d among %v: got %d, %v", whence, from, sparse.Holes, got, err)
				}
			}
		}
	})
}
