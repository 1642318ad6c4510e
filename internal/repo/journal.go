package repo

// Journal hears of every change to an archive's names. The signed log is one.
// A version is safe without its entry, so a journal reports its own failures and stops nothing.
type Journal interface {
	// Starting is called before a writer touches the archive, which may not exist yet.
	Starting()
	// Named is called once v is durable.
	Named(v Version)
	// Removing is called first, since a removal that the journal lacks looks like tampering.
	Removing(versions []Version)
}

// WithJournal returns a view of a that tells j of each version that it names or removes.
func (a *Archive) WithJournal(j Journal) *Archive {
	view := *a
	view.journal = j
	return &view
}

type noJournal struct{}

func (noJournal) Starting()          {}
func (noJournal) Named(Version)      {}
func (noJournal) Removing([]Version) {}
