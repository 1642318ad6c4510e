package audit

import (
	"context"
	"fmt"
	"slices"

	"example.org/reprise/internal/preserve/config"
)

// LogFault is a site's copy of a log that is not as it should be.
type LogFault struct {
	At     *Witness
	ID     string
	Kind   Kind
	Detail string

	good *Log // nil if nobody has a copy that is beyond doubt
}

// Path returns the file of the log within a site.
func (f LogFault) Path() string { return logPath(f.ID) }

// LogFaults compares the copies of each log. A replica may lag, but the archive may not.
func (e *Evidence) LogFaults() (faults []LogFault) {
	for _, id := range e.ids() {
		forks := e.longest[id]
		var good *Log
		if len(forks) == 1 {
			good = forks[0]
		}
		for _, w := range e.Sites() {
			fault := func(kind Kind, detail string) { faults = append(faults, LogFault{w, id, kind, detail, good}) }
			switch c := w.logs[id]; {
			case c.damage != nil:
				fault(Damaged, c.damage.Error())
			case w != e.Here || len(forks) == 0:
			case len(forks) > 1:
				fault(Forked, fmt.Sprintf("%s and %s hold copies with different entries", e.holder(forks[0]), e.holder(forks[1])))
			case c.log == nil && e.ours(id):
				fault(Dropped, fmt.Sprintf("it is gone, and %s has it", e.holder(good)))
			case c.log != nil && !c.log.extends(good):
				fault(RolledBack, fmt.Sprintf("it ends at entry %d, and in %s at %d", len(c.log.Entries), e.holder(good), len(good.Entries)))
			}
		}
	}
	return faults
}

func (e *Evidence) holder(l *Log) string {
	all := e.witnesses()
	return all[slices.IndexFunc(all, func(w *Witness) bool { return w.logs[l.ID].log == l })].title()
}

func (w *Witness) title() string {
	switch w.Name {
	case Memory:
		return Memory
	case config.Here:
		return "this archive"
	}
	return "the replica " + w.Name
}

// MendLog puts right what f describes, and reports whether it could.
func (e *Evidence) MendLog(ctx context.Context, f LogFault) (bool, error) {
	if f.good == nil {
		return false, nil
	}
	// A replica's logs tell what it has been sent. One that would say too much is left to the next sync.
	unsent := func(entry Entry) bool { return f.At.Names[entry.Name].Name != entry.Name }
	if f.At != e.Here && slices.ContainsFunc(f.good.Entries, unsent) {
		err := f.At.SetAside(ctx, f.Path())
		return err == nil, err
	}
	err := f.At.keep(ctx, f.good)
	return err == nil, err
}
