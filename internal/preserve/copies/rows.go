package copies

import (
	"errors"
	"sync"
	"time"

	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

// StateOf says what the error of a read makes of a copy.
func StateOf(err error) index.State {
	damage, damaged := errors.AsType[*layout.DamageError](err)
	switch {
	case err == nil:
		return index.OK
	case errors.Is(err, remote.ErrCold):
		return index.Cold
	case !damaged:
		return index.Unreachable
	case damage.Missing():
		return index.Missing
	}
	return index.Corrupt
}

// Row returns the index row for a look at h that ended in err.
func (s *Site) Row(h layout.Hash, size int, err error) index.Object {
	return index.Object{Place: s.Place, Hash: h, Size: int64(size), Checked: time.Now(), State: StateOf(err)}
}

// FilePlace holds the rows of the site's names and logs.
func (s *Site) FilePlace() index.Place { return index.PlaceOf("files of " + string(s.Place[:])) }

// FileKey stands for a name's or a log's file among those rows. The empty path is the site itself.
func FileKey(path string) layout.Hash { return layout.Sum([]byte(path)) }

// FileRow is Row for such a file.
func (s *Site) FileRow(path string, state index.State) index.Object {
	return index.Object{Place: s.FilePlace(), Hash: FileKey(path), Checked: time.Now(), State: state}
}

// saveEvery is the most work that a kill can waste.
const saveEvery = 3 * time.Second

// Ledger enters rows into the index a few seconds' worth at a time. It is safe for concurrent use.
type Ledger struct {
	index *index.Index

	mu    sync.Mutex
	rows  []index.Object
	saved time.Time
	err   error
}

// Ledger returns an empty ledger, which the caller saves at the end.
func (s *Set) Ledger() *Ledger { return &Ledger{index: s.Index, saved: time.Now()} }

// Add notes a row. The zero row is passed over.
func (l *Ledger) Add(row index.Object) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !row.Hash.IsZero() {
		l.rows = append(l.rows, row)
	}
	if time.Since(l.saved) > saveEvery {
		l.save()
	}
}

// Save enters what is left. It returns the last failure to save, which costs only the memory of checks.
func (l *Ledger) Save() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.save()
	return l.err
}

func (l *Ledger) save() {
	// Not on this thread, whose I/O priority may be idle: others wait for the index's lock.
	done := make(chan error)
	go func() { done <- l.index.SetObjects(l.rows) }()
	if err := <-done; err != nil {
		l.err = err
	}
	l.rows, l.saved = l.rows[:0], time.Now()
}
