package peer

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
)

// Report is what a site says that it holds.
type Report struct {
	Versions []Holding `json:"versions"`
}

// Holding is a version at a site.
type Holding struct {
	copies.HeldVersion
	// Checksum is the SHA-256 of the sorted hashes, one a line, of the objects that were good when last read.
	Checksum repo.Hash `json:"checksum"`
}

// Receipt answers a report.
type Receipt struct {
	Confirmed int         `json:"confirmed"`
	Differs   []repo.Name `json:"differs"`
	Wanted    []repo.Hash `json:"wanted"` // objects that the receiver has lost
}

// maxWanted bounds one receipt. The rest is asked for in the next.
const maxWanted = 10_000

// Checksums remembers those of whole packages, which never change. The zero value is ready.
type Checksums struct {
	mu    sync.Mutex
	whole map[repo.Hash]repo.Hash
}

// objects returns the objects of a package. If a directory cannot be read, it returns those that it found, and the damage.
func objects(ctx context.Context, ar *repo.Archive, id repo.Hash) (map[repo.Hash]bool, error) {
	found := map[repo.Hash]bool{}
	var damage error
	err := ar.Visit(ctx, id, &repo.Visitor{
		Object:     func(h repo.Hash, _ string) error { found[h] = true; return nil },
		Unreadable: func(_ string, err error) error { damage = err; return ctx.Err() },
	})
	return found, errors.Join(err, damage)
}

// of returns the checksum of a package, less the objects that are bad.
func (c *Checksums) of(ctx context.Context, ar *repo.Archive, id repo.Hash, bad map[repo.Hash]index.Object) (repo.Hash, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if sum, known := c.whole[id]; known && len(bad) == 0 {
		return sum, nil
	}
	found, err := objects(ctx, ar, id)
	if err != nil {
		return repo.Hash{}, err
	}
	hash := sha256.New()
	for _, h := range slices.SortedFunc(maps.Keys(found), func(a, b repo.Hash) int { return bytes.Compare(a[:], b[:]) }) {
		if _, lost := bad[h]; !lost {
			fmt.Fprintln(hash, h)
		}
	}
	sum := repo.Hash(hash.Sum(nil))
	if len(bad) == 0 {
		if c.whole == nil {
			c.whole = map[repo.Hash]repo.Hash{}
		}
		c.whole[id] = sum
	}
	return sum, nil
}

// damaged returns the archive's objects that were not good when last read.
func damaged(set *copies.Set) map[repo.Hash]index.Object {
	rows := map[repo.Hash]index.Object{}
	for row := range set.Index.Troubles(index.Here) {
		rows[row.Hash] = row
	}
	return rows
}

func soundVersions(set *copies.Set) ([]repo.Version, error) {
	versions, err := set.Archive.Versions(repo.Name{})
	return slices.DeleteFunc(versions, func(v repo.Version) bool { return v.Damage != nil }), err
}

// Report says what the archive holds.
func (c *Checksums) Report(ctx context.Context, set *copies.Set) (*Report, error) {
	versions, err := soundVersions(set)
	if err != nil {
		return nil, err
	}
	bad := damaged(set)
	r := &Report{Versions: []Holding{}}
	for _, v := range versions {
		sum, _ := c.of(ctx, set.Archive, v.ID, bad) // the zero checksum matches none
		r.Versions = append(r.Versions, Holding{copies.HeldVersion{Name: v.Name, ID: v.ID}, sum})
	}
	return r, ctx.Err()
}

// Receive compares the report of the site from with the archive, and keeps the outcome.
func (c *Checksums) Receive(ctx context.Context, set *copies.Set, from string, r *Report) (*Receipt, error) {
	versions, err := soundVersions(set)
	if err != nil {
		return nil, err
	}
	theirs := map[repo.Name]Holding{}
	for _, h := range r.Versions {
		theirs[h.Name] = h
	}
	held := &copies.Holdings{Site: from, Time: time.Now().UTC().Truncate(time.Second), Versions: []copies.HeldVersion{}, Differs: []repo.Name{}}
	for _, v := range versions {
		h, reported := theirs[v.Name]
		if !reported {
			continue
		}
		switch sum, err := c.of(ctx, set.Archive, v.ID, nil); {
		case err != nil: // our own damage says nothing of their copy
		case h.ID == v.ID && h.Checksum == sum:
			held.Versions = append(held.Versions, h.HeldVersion)
		default:
			held.Differs = append(held.Differs, v.Name)
		}
	}
	bad := damaged(set)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	receipt := &Receipt{Confirmed: len(held.Versions), Differs: held.Differs, Wanted: []repo.Hash{}}
	for h := range bad {
		if len(receipt.Wanted) < maxWanted && set.Config.AlwaysRepairs() {
			receipt.Wanted = append(receipt.Wanted, h)
		}
	}
	return receipt, set.KeepHoldings(ctx, held)
}

// objectsOf returns the wanted objects that belong to a version which the other site has too.
func objectsOf(ctx context.Context, set *copies.Set, r Receipt, other *copies.Site) (spare []repo.Hash, err error) {
	if len(r.Wanted) == 0 {
		return nil, nil
	}
	names, err := other.Names(ctx)
	if err != nil {
		return nil, err
	}
	versions, err := soundVersions(set)
	wanted := slices.Clone(r.Wanted)
	for _, v := range versions {
		if n := names[v.Name]; n.Live() && n.ID == v.ID && len(wanted) > 0 {
			found, _ := objects(ctx, set.Archive, v.ID) // what can be walked will do
			wanted = slices.DeleteFunc(wanted, func(h repo.Hash) bool {
				if found[h] {
					spare = append(spare, h)
				}
				return found[h]
			})
		}
	}
	return spare, err
}
