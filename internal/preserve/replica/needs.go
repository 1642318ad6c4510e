package replica

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io/fs"
	"iter"
	"math"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/storage/spill"
)

// need says that the version at some place in the order of copying uses an object.
type need struct {
	hash    layout.Hash
	version uint32
	listed  bool // the destination has a file of that name
}

// noVersion marks an entry of the destination's listing among the needs.
const noVersion = math.MaxUint32

func (n need) mending() copies.Mending {
	if n.listed {
		return copies.Mending{Hash: n.hash}
	}
	return copies.Mending{Hash: n.hash, Found: &layout.DamageError{Hash: n.hash, Cause: fs.ErrNotExist}}
}

var (
	byHash    = needFormat(func(a, b need) int { return cmp.Or(a.hash.Compare(b.hash), cmp.Compare(a.version, b.version)) })
	byVersion = needFormat(func(a, b need) int { return cmp.Or(cmp.Compare(a.version, b.version), a.hash.Compare(b.hash)) })
)

func needFormat(compare func(a, b need) int) spill.Format[need] {
	const hashSize = len(layout.Hash{})
	return spill.Format[need]{
		Size: hashSize + 4 + 1,
		Append: func(b []byte, n need) []byte {
			b = binary.BigEndian.AppendUint32(append(b, n.hash[:]...), n.version)
			if n.listed {
				return append(b, 1)
			}
			return append(b, 0)
		},
		Decode: func(b []byte) need {
			return need{layout.Hash(b), binary.BigEndian.Uint32(b[hashSize:]), b[hashSize+4] == 1}
		},
		Compare: compare,
	}
}

// findWork gives work each object that the destination does not have, or has never
// shown to be good, under the first version that needs it. It returns the versions that can be copied.
func (t *transfer) findWork(ctx context.Context, w *copies.Writer, all []repo.Version, work *spill.Sorter[need]) ([]repo.Version, error) {
	needs := spill.New(byHash)
	defer needs.Close()
	versions, err := t.walk(ctx, all, needs)
	if err != nil {
		return all, err
	}
	// Pins come before the listing, so that what it shows stays.
	if err := t.pin(ctx, w, versions, needs); err != nil {
		return versions, err
	}
	if err := t.to.EachObject(ctx, func(h layout.Hash) { needs.Add(need{h, noVersion, true}) }); err != nil {
		return versions, err
	}
	rows, objects := t.set.Index.Cursor(t.to.Place), 0
	for n := range firstNeeds(needs) {
		objects++
		row, known := rows.Get(n.hash)
		sound := known && !row.Trouble() || len(t.to.Plugin) > 0 // it may be on tape, which scrub reads in order
		if int(n.version) < len(versions) && (!n.listed || !sound) {
			work.Add(n)
		}
	}
	t.result.objects = max(t.result.objects, objects)
	return versions, cmp.Or(needs.Err(), work.Err())
}

// firstNeeds yields one need for each object that a version uses.
func firstNeeds(needs *spill.Sorter[need]) iter.Seq[need] {
	return func(yield func(need) bool) {
		first := need{version: noVersion}
		for n := range needs.All() {
			if n.hash == first.hash {
				first.listed = first.listed || n.listed
				continue
			}
			if first.version != noVersion && !yield(first) {
				return
			}
			first = n
		}
		if first.version != noVersion {
			yield(first)
		}
	}
}

// pin keeps gc at the destination from the objects that no name protects there yet.
func (t *transfer) pin(ctx context.Context, w *copies.Writer, versions []repo.Version, needs *spill.Sorter[need]) error {
	var hashes []layout.Hash
	for n := range firstNeeds(needs) {
		if int(n.version) < len(versions) && !t.to.Names[versions[n.version].Name].Live() {
			hashes = append(hashes, n.hash)
		}
		if len(hashes) == batchSize {
			if err := w.Pin(ctx, hashes); err != nil {
				return err
			}
			hashes = hashes[:0]
		}
	}
	return w.Pin(ctx, hashes)
}

// walk returns the versions that can be walked, and gives needs their objects.
// Those of one that fails halfway fall to the next.
func (t *transfer) walk(ctx context.Context, all []repo.Version, needs *spill.Sorter[need]) (versions []repo.Version, err error) {
	fresh := repo.Visitor{
		Object: func(h layout.Hash, _ string) error {
			needs.Add(need{hash: h, version: uint32(len(versions))})
			return ctx.Err()
		},
		Unreadable: func(_ string, err error) error {
			_, silent := errors.AsType[*copies.SilenceError](err)
			if _, damaged := errors.AsType[*layout.DamageError](err); damaged && (!silent || t.from == t.evidence.Here) {
				return nil // it shows when the object is asked for
			}
			return err
		},
	}
	view, visitor := t.view(), fresh
	for _, v := range all {
		err := view.Visit(ctx, v.ID, &visitor)
		silence, silent := errors.AsType[*copies.SilenceError](err)
		if silent {
			err = silence.Reason
		}
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case err == nil:
			versions = append(versions, v)
			continue
		case errors.Is(err, remote.ErrCold):
			t.leaveOut(v.Name, err)
		case silent:
			return nil, err
		default:
			t.refuse(v.Name, "%v", err)
		}
		visitor = fresh // what it has seen, it has not seen to the end
	}
	return versions, nil
}
