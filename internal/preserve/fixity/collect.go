package fixity

import (
	"cmp"
	"context"
	"encoding/binary"
	"iter"
	"math"
	"time"

	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/spill"
)

// candidate is one copy that could be checked.
type candidate struct {
	index.Object // its last check
	demand
	priority time.Duration // since the last check, less the cycle
	inode    uint64

	read bool
	err  error
}

// consider ranks a copy, and reports whether it is due.
func (s *scrub) consider(row index.Object, d demand, urgent bool, now time.Time) (candidate, bool) {
	c := candidate{Object: row, demand: d, priority: now.Sub(row.Checked) - d.cycle}
	switch {
	case urgent || row.Trouble():
		c.priority = math.MaxInt64
	case undated(row, now):
		c.priority = math.MaxInt64 - 1
	}
	return c, s.All || c.priority >= 0 || s.pace.background() && turnHasCome(row, d.cycle, now)
}

// turnHasCome gives each object a moment in the cycle, by its hash. So the reading
// is spread evenly, however the objects arrived, and a restart has nothing to remember.
func turnHasCome(row index.Object, cycle time.Duration, now time.Time) bool {
	period := int64(cycle / time.Second)
	phase := int64(binary.BigEndian.Uint64(row.Hash[:]) % uint64(period))
	return (now.Unix()+phase)/period > (row.Checked.Unix()+phase)/period
}

// undated reports whether a copy has no check to go by. A wrong clock must not excuse it for years.
func undated(row index.Object, now time.Time) bool {
	return row.Checked.IsZero() || row.Checked.After(now.Add(time.Hour))
}

// queued is as much of a candidate as its check needs.
type queued struct {
	hash          layout.Hash
	priority      time.Duration
	size, checked int64
	state         index.State
	reportOnly    bool
}

func (c candidate) queued() queued {
	return queued{c.Hash, c.priority, c.Size, c.Checked.Unix(), c.State, c.reportOnly}
}

func (q queued) candidate() candidate {
	return candidate{Object: index.Object{Hash: q.hash, Size: q.size, Checked: time.Unix(q.checked, 0), State: q.state}, demand: demand{reportOnly: q.reportOnly}}
}

// queueFormat puts the most urgent first.
var queueFormat = spill.Format[queued]{
	Size: len(layout.Hash{}) + 3*8 + 2,
	Append: func(b []byte, q queued) []byte {
		b = append(b, q.hash[:]...)
		for _, field := range []int64{int64(q.priority), q.size, q.checked} {
			b = binary.BigEndian.AppendUint64(b, uint64(field))
		}
		if q.reportOnly {
			return append(b, byte(q.state), 1)
		}
		return append(b, byte(q.state), 0)
	},
	Decode: func(b []byte) queued {
		fields := b[len(layout.Hash{}):]
		number := func(i int) int64 { return int64(binary.BigEndian.Uint64(fields[8*i:])) }
		return queued{layout.Hash(b), time.Duration(number(0)), number(1), number(2), index.State(fields[24]), fields[25] == 1}
	},
	Compare: func(a, b queued) int { return cmp.Or(cmp.Compare(b.priority, a.priority), a.hash.Compare(b.hash)) },
}

// collect is the first stage. It queues what is due at site i, and passes the rest to later.
func (s *scrub) collect(ctx context.Context, i int, due *spill.Sorter[queued], later func(candidate)) error {
	rows, now := s.set.Index.Cursor(s.sites[i].Place), time.Now()
	s.objects = 0
	return s.survey.each(ctx, func(h layout.Hash, groups []int) {
		s.objects++
		d := s.survey.demand(groups)
		if !d.sites.has(i) {
			return
		}
		row, _ := rows.Get(h)
		if c, isDue := s.consider(row, d, d.urgent.has(i) || i == 0 && s.met[h], now); isDue {
			due.Add(c.queued())
		} else {
			later(c)
		}
	})
}

// batches yields the queue as candidates, so many at a time.
func batches(due *spill.Sorter[queued], size int) iter.Seq[[]candidate] {
	return func(yield func([]candidate) bool) {
		var batch []candidate
		for q := range due.All() {
			batch = append(batch, q.candidate())
			if len(batch) == size {
				if !yield(batch) {
					return
				}
				batch = batch[:0]
			}
		}
		if len(batch) > 0 {
			yield(batch)
		}
	}
}
