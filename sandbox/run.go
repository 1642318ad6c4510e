package sandbox

import (
	"context"
	"io"
	"os"
	"time"

	"example.org/reprise/archive"
	"example.org/reprise/internal/repo"
	"example.org/reprise/mountmap"
)

// RunOptions describe a re-run.
type RunOptions struct {
	Name string // [collection/]name[@version], or a package id
	// Command, if not empty, is run instead of the recorded commands.
	Command []string
	Env     []string      // VAR=VALUE, over the recorded environment
	Map     *mountmap.Map // lies over the package
	// Edited, if not empty, is a folder that stands for the working directory. Its new
	// and changed files lie over the package, and those in its _root over "/".
	Edited string
	Engine Engine
	// NoCache makes [EngineFUSE] read every file from the archive. Otherwise it keeps a copy of what a package reads.
	NoCache bool
	// AllCores lets the recorded commands see more processors than they had.
	AllCores bool
	// Emulate runs the programs through the host's QEMU, with the recorded processor's features as
	// far as QEMU has them. A package for another architecture is emulated in any case.
	Emulate bool

	// Ranks says that a launcher has started this process as one rank of a recorded job, all of whose ranks
	// call Run. It grants the network and the launcher's sockets. Only rank 0's Result describes the job.
	Ranks bool

	Network       bool // share the host's
	AllowExternal bool // follow the references in a package that someone else made
	// AllowUnconfined runs a package that someone else made though the kernel cannot confine it.
	AllowUnconfined bool

	// X11 gives the programs the display that this process's DISPLAY names.
	X11 bool
	// GPU gives them this machine's GPUs, and its drivers in place of the package's.
	GPU bool
	// Devices are given too. Each is a path, PATH=HOST, or a name of the Container Device Interface.
	Devices []string

	// Check compares exit statuses, standard output and outputs with the recorded ones.
	Check        bool
	IgnoreOutput []string // globs of further outputs that are not results
	Exact        bool     // accept only identical outputs, and no equivalent ones
	// Tolerance, if not nil, replaces the package's. It is the largest relative difference at which numbers count as equal.
	Tolerance *float64
	Report    io.Writer // if not nil, it is given the verdict as an HTML page

	// OutputDir is where outputs go. Empty means a new NAME.out in the working directory.
	OutputDir      string
	DiscardOutputs bool

	Stdin          *os.File  // for Command, or a run whose input was withheld; may be nil
	Stdout, Stderr io.Writer // nil discards

	Linger time.Duration // 0 means DefaultLinger
	// Notify, if not nil, is given sentences for the user, perhaps by several goroutines.
	Notify func(string)
	// Problem, if not nil, is given the errors that the run survives, such as a file
	// that cannot be read. Otherwise Notify is given their text.
	Problem func(error)
}

// Result is what came of a re-run.
type Result struct {
	Name string `json:"name"`
	// Exit is that of the last command that was run.
	Exit   archive.Exit `json:"exit"`
	Engine Engine       `json:"engine"`
	// Emulated is the architecture for which QEMU stood in, if it did.
	Emulated string `json:"emulated,omitempty"`
	// Ranks is the size of a job, and Rank this process's place in it. Unless that is 0, only Name is set.
	Ranks int `json:"ranks,omitempty"`
	Rank  int `json:"-"`

	OutputDir string `json:"output_dir,omitempty"` // empty if there was nothing to keep
	Outputs   int    `json:"outputs"`

	// With Check:
	Verdict     string       `json:"verdict,omitempty"` // "reproduced" if there are no Differences, or "differs"
	Compared    int          `json:"compared"`          // output files
	Differences []Difference `json:"differences"`
	// Comparisons has the answer for each output, and for each stream that had a say.
	Comparisons []Comparison `json:"comparisons,omitempty"`
	// Bookkeeping lists the notes of workflow tools and their like, which were not compared.
	Bookkeeping []Bytes `json:"bookkeeping,omitempty"`
	// Varying are globs for IgnoreOutput that cover the different outputs.
	Varying []string `json:"varying,omitempty"`
	// Warnings qualify the verdict: that the recorded run failed, say, or that nothing was compared.
	Warnings []string `json:"warnings,omitempty"`
	// RecordedError is the end of the standard error of a recorded run that failed.
	RecordedError string `json:"recorded_error,omitempty"`
	// StatusOnly says that the package holds no results but exit statuses, as one that another tool made.
	StatusOnly bool `json:"status_only,omitempty"`

	// Unrecorded are the first hundred HTTP requests that the package has no answer to.
	Unrecorded []string `json:"unrecorded,omitempty"`

	// Hints say what the package may lack, if the run failed or differed.
	Hints []string `json:"hints,omitempty"`
}

// Run runs a package again. That the program fails is no error.
func Run(ctx context.Context, a *archive.Archive, opts RunOptions) (*Result, error) {
	r := &rerun{RunOptions: opts, archive: repo.Inside(a)}
	run := r.run
	if r.Ranks {
		run = r.runAsRank
	}
	result, err := run(ctx)
	if err == nil {
		result.Exit = archive.Exit(r.exit)
	}
	return result, err
}
