package sandbox

import (
	"context"
	"time"

	"example.org/reprise/archive"
	"example.org/reprise/internal/repo"
)

// RecordOptions describe a recording. The program gets this process's working
// directory, environment and descriptors.
type RecordOptions struct {
	Name        string // [collection/]name; the collection defaults to "experiment"
	Argv        []string
	Description string
	// Append makes the run a further one of the newest version of Name.
	Append bool

	Whole         []string // paths to keep in full, used or not
	WholePackages bool     // keep every file of each software package used
	Exclude       []string // globs of files whose content is left out
	IgnoreOutput  []string // globs of outputs that are not results
	KeepSecret    []string // variable names and file globs to keep though they look secret
	External      []External
	// CaptureHTTP sends the program's HTTP and HTTPS through a proxy, and keeps the answers.
	CaptureHTTP bool
	// Tolerance, if not nil, is kept for every check, as in [RunOptions].
	Tolerance *float64
	// Pin gives the program random bytes from a seed that the package keeps, and has
	// a re-run's clock start at the recorded moment. Keys that it makes are then no secret.
	Pin bool
	// Ranks says that a launcher has started this process as one rank of a job, all of whose
	// ranks call Record. They make one package, which only rank 0's Recording describes.
	Ranks bool

	Linger time.Duration // 0 means DefaultLinger

	// Notify, if not nil, is given sentences for the user while the program runs.
	Notify func(string)
	// Storing, if not nil, is called when the program has ended and only
	// storing is left. Its argument tells the bytes done so far.
	Storing func(done func() int64)
}

// External says that only the hashes of what is read under Path are to be
// kept, and that the files can be had under URL, or under Path if that is empty.
type External struct{ Path, URL string }

// Recording is a package that has just been recorded. Its last run is the new one.
type Recording struct {
	archive.Version
	Exit archive.Exit
	// NewBytes is how much the archive has grown.
	NewBytes int64
	// Requests and RequestBytes count what CaptureHTTP has kept.
	Requests, RequestBytes int64

	Summary *Summary
	// Rank is this process's, in a job. Unless it is 0, nothing else is set.
	Rank int
}

// Summary is what the user should know of a new package.
type Summary struct {
	// The files of all its runs. Of the external ones it has only hashes.
	Inputs, Outputs, External Count

	// Of a job: its size, and the start of a command that launches as many ranks, such as "mpirun -n 4".
	Ranks  int
	Launch string

	// The rest concerns the new run.
	OtherProcessors Count    // inputs that it did not use, and would on another processor
	RestOfPackages  Count    // what WholePackages would have added
	Withheld        []string // variables that were left out as secrets
	Caveats         []Caveat
	Peers           []Peer
	Display         string   // DISPLAY, if it used that
	Drivers         []string // the names of the libraries and programs of a GPU's driver that it used
}

type (
	// Count is a number of Files and their Bytes.
	Count = repo.Count
	// Caveat is something about a run that could not be kept.
	Caveat = repo.Caveat
	// Peer is an address outside a run that it contacted.
	Peer = repo.Peer
)

func (s *Summary) describe(p *repo.Package) {
	run := &p.Runs[len(p.Runs)-1]
	s.Inputs, s.Outputs, s.External = p.Inputs.Totals.Stored, p.Outputs.Totals.Stored, p.Inputs.Totals.External
	s.Withheld, s.Caveats, s.Peers = run.Withheld, run.Caveats, run.Peers
}

// Record runs a program and keeps what it used and made. That the program
// fails is no error: its exit status is part of the recording.
func Record(ctx context.Context, a *archive.Archive, opts RecordOptions) (*Recording, error) {
	r := &recorder{RecordOptions: opts, archive: repo.Inside(a)}
	record := r.record
	if r.Ranks {
		record = r.recordAsRank
	}
	if err := record(ctx); err != nil {
		return nil, err
	}
	if r.Ranks && r.rank.Number > 0 {
		return &Recording{Rank: r.rank.Number}, nil
	}
	return &Recording{
		Version:  archive.Version{Name: r.version.Name.String(), ID: r.version.ID.String(), Created: r.version.Created},
		Exit:     archive.Exit(r.run.Exit),
		NewBytes: r.writer.Added().Bytes + r.ranksAdded,
		Requests: r.captured.Files, RequestBytes: r.captured.Bytes,
		Summary: &r.summary,
	}, nil
}
