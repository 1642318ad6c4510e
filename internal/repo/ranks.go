package repo

import (
	"errors"
	"fmt"
	"path"
	"slices"

	"example.org/reprise/internal/host/hostfs"
)

// ExtensionRanks is the extension of a package whose runs are the ranks of one job,
// which run side by side and not in turn.
const ExtensionRanks = "ranks"

// MaxSharedFolders is a limit because each is a mount in a re-run on several nodes.
const MaxSharedFolders = 10_000

// IsJob reports whether the runs of p are the ranks of one job.
func (p *Package) IsJob() bool { return slices.Contains(p.Requires, ExtensionRanks) }

// Job says how the ranks of a job were laid out.
type Job struct {
	Launcher string `json:"launcher"`
	// Nodes has the node of each rank. They are counted from 0, in the order of the ranks.
	Nodes []int `json:"nodes"`
	// Shared are the folders, none within another, to which ranks wrote and which all of them saw alike.
	Shared Strings `json:"shared,omitempty"`
	// Local are those to which ranks wrote, and of which each node had its own.
	Local Strings `json:"local,omitempty"`
}

// NodeCount returns the number of nodes.
func (j *Job) NodeCount() int { return slices.Max(j.Nodes) + 1 }

// Launch returns the start of a command that launches the job much as it was recorded.
func (j *Job) Launch() string {
	switch j.Launcher {
	case "srun", "srun --mpi=pmix", "srun --mpi=pmi2":
		return fmt.Sprintf("%s -N %d -n %d", j.Launcher, j.NodeCount(), len(j.Nodes))
	}
	return fmt.Sprintf("mpirun -n %d", len(j.Nodes))
}

// Check refuses a description, which may be nil, that does not fit the job p.
func (j *Job) Check(p *Package) error {
	if j == nil || len(j.Nodes) == 0 || len(j.Nodes) != len(p.Runs) {
		return fmt.Errorf("its settings do not describe its %d ranks", len(p.Runs))
	}
	if slices.Min(j.Nodes) < 0 || slices.Max(j.Nodes) >= len(j.Nodes) || len(j.Shared) > MaxSharedFolders {
		return errors.New("its settings name more nodes or shared folders than a job can have")
	}
	for i, folder := range j.Shared {
		overlaps := func(other string) bool { return hostfs.Within(folder, other) || hostfs.Within(other, folder) }
		if !path.IsAbs(folder) || folder != path.Clean(folder) || slices.ContainsFunc(j.Shared[:i], overlaps) {
			return fmt.Errorf("its settings name a bad shared folder, %.200q", folder)
		}
	}
	return nil
}

// Flush makes durable what a rank has stored, for the rank that commits the package.
// The writer has to stay open until then, or gc could take it.
func (w *Writer) Flush() (Count, error) {
	added, err := w.batch.Sync()
	if err != nil {
		return Count{}, w.archive.writeError(err)
	}
	w.known.save()
	return Count{added.Objects, added.Bytes}, nil
}

// JoinOutputs adds to kept the outputs of another rank or node, which it takes over.
// Where both have a file, kept's stays; it returns the paths at which they differ.
func JoinOutputs(kept, other *Node) (differing []string) {
	var join func(at string, kept, other *Node)
	join = func(at string, kept, other *Node) {
		switch {
		case kept.Type == TypeDir && other.Type == TypeDir:
			kept.Partial = kept.Partial && other.Partial
			byName := kept.ByName()
			for _, child := range other.Children {
				if own := byName[child.Name]; own != nil {
					join(hostfs.Join(at, string(child.Name)), own, child)
				} else {
					kept.Children = append(kept.Children, child)
				}
			}
		case kept.Type != other.Type, kept.Target != other.Target, kept.Known() && other.Known() && kept.SHA256 != other.SHA256:
			differing = append(differing, at)
		case other.Withheld, other.Known() && !kept.Known() && !kept.Withheld:
			kept.Entry = other.Entry
		}
	}
	join("/", kept, other)
	return differing
}
