package sandbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/sandbox/internal/harness/launcher"
	"example.org/reprise/sandbox/internal/harness/meeting"
)

var (
	// ErrNoLauncher means that Ranks is set, and that neither mpirun nor srun has started this process.
	ErrNoLauncher = launcher.ErrNone
	// ErrOtherRank means that the job has failed, and that another rank returns the cause.
	ErrOtherRank = meeting.ErrOtherRank
	// ErrNoJob means that Ranks is set for a package that is no job of ranks.
	ErrNoJob = errors.New("was not recorded as a job of ranks")
)

// RanksError means that a job was not started with as many ranks as it was recorded with.
type RanksError struct {
	Name     string
	Recorded int
	Started  int // 0 if Ranks is not set, or there is no launcher
}

func (e *RanksError) Error() string {
	text := fmt.Sprintf("%s is a job of %d ranks", e.Name, e.Recorded)
	if e.Started > 0 {
		text += fmt.Sprintf(", and the launcher has started %d", e.Started)
	}
	return text
}

// A rank that fails leaves the others this long to end. After that they are taken to be waiting for its messages.
const failureGrace = 10 * time.Second

// rank is this process's part in a job.
type rank struct {
	*launcher.Rank
	meeting *meeting.Meeting
	// isLaunchers reports whether a path belongs to this launch.
	isLaunchers func(path string) bool
	folders     []string // the launcher's
}

// joinRanks meets the other ranks, in place unless the user has named another.
func joinRanks(ctx context.Context, place string) (*rank, error) {
	self, err := launcher.Detect(os.Environ())
	if err != nil {
		return nil, err
	}
	self.HideStrays()
	m, err := meeting.Join(ctx, meeting.Config{Place: cmp.Or(os.Getenv("REPRISE_SHARED"), place), Job: self.Job, Rank: self.Number, Size: self.Size})
	return &rank{Rank: self, meeting: m, isLaunchers: self.Files(nil), folders: self.Folders()}, err
}

// agreeOn returns when all ranks are ready to start, and have the same subject.
func (k *rank) agreeOn(subject string) error {
	_, err := meeting.Agree(k.meeting.Context(), k.meeting, "ready", subject, func(_ *bool, other int, theirs string) error {
		if theirs != subject {
			return fmt.Errorf("rank 0 has %s, and rank %d has %s; all ranks need the same", subject, other, theirs)
		}
		return nil
	})
	return err
}

// isMountPoint reports whether a re-run has a folder only to hold one of the launcher's. k may be nil.
func (k *rank) isMountPoint(path string) bool {
	return k != nil && slices.ContainsFunc(k.folders, func(folder string) bool { return hostfs.Within(folder, path) })
}

// isPlumbing reports whether a path only lets the ranks talk, and so is no result. k may be nil.
func (k *rank) isPlumbing(path string) bool {
	return k != nil && (k.isLaunchers(path) || isWithinAny(path, k.folders) || path != "/dev/shm" && hostfs.Within(path, "/dev/shm"))
}
