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
	Engine  Engine

	Network       bool // share the host's
	AllowExternal bool // follow the references in a package that someone else made

	// Check compares exit statuses, standard output and outputs with the recorded ones.
	Check        bool
	IgnoreOutput []string // globs of further outputs that are not results

	// OutputDir is where outputs go. Empty means a new NAME.out in the working directory.
	OutputDir      string
	DiscardOutputs bool

	Stdin          *os.File  // for Command, or a run whose input was withheld; may be nil
	Stdout, Stderr io.Writer // nil discards

	Linger time.Duration // 0 means DefaultLinger
	// Notify, if not nil, is given sentences for the user, perhaps by several goroutines.
	Notify func(string)
}

// Result is what came of a re-run.
type Result struct {
	Name string `json:"name"`
	// Exit is that of the last command that was run.
	Exit   archive.Exit `json:"exit"`
	Engine Engine       `json:"engine"`

	OutputDir string `json:"output_dir,omitempty"` // empty if there was nothing to keep
	Outputs   int    `json:"outputs"`

	// With Check:
	Compared    int          `json:"compared"` // output files
	Differences []Difference `json:"differences"`
	// StatusOnly says that the package holds no results but exit statuses, as one that another tool made.
	StatusOnly bool `json:"status_only,omitempty"`

	// Unrecorded are the first hundred HTTP requests that the package has no answer to.
	Unrecorded []string `json:"unrecorded,omitempty"`

	// Hints say what the package may lack, if the run failed or differed.
	Hints []string `json:"hints,omitempty"`
}

// Difference is one way in which a re-run did not reproduce the recording.
type Difference struct {
	// Subject is "exit status", "standard output" or a path.
	Subject Bytes  `json:"subject"`
	Problem string `json:"problem"`
	Diff    string `json:"diff,omitempty"` // the start of one, for text
}

// Bytes is a string that need not be UTF-8. If it is not, its JSON is {"base64": "…"}.
type Bytes = repo.String

// Run runs a package again. That the program fails is no error.
func Run(ctx context.Context, a *archive.Archive, opts RunOptions) (*Result, error) {
	r := &rerun{RunOptions: opts, archive: repo.Inside(a)}
	result, err := r.run(ctx)
	if err == nil {
		result.Exit = archive.Exit(r.exit)
	}
	return result, err
}
