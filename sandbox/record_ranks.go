package sandbox

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"

	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/launcher"
	"example.org/reprise/sandbox/internal/harness/meeting"
	"example.org/reprise/sandbox/internal/record/capture"
	"example.org/reprise/sandbox/internal/replay/results"
)

// Each rank records its own program and stores its own files. When all programs have
// ended, each tells rank 0 what it saw, and rank 0 makes the one package.

// recordAsRank is record, within a meeting of the ranks.
func (r *recorder) recordAsRank(ctx context.Context) (err error) {
	place := xdg.Cache()
	if r.archive.Local() {
		place = r.archive.Dir()
	}
	r.rank, err = joinRanks(ctx, place)
	if err != nil {
		return err
	}
	if r.Append || r.Pin || r.CaptureHTTP {
		err = errors.New("a job of ranks cannot be appended or pinned, or have its downloads captured")
	} else {
		err = r.record(ctx)
	}
	if r.rank.meeting == nil {
		return err // it has been closed, while the writer was still open
	}
	return r.rank.meeting.Close(err)
}

// planRank returns when every rank is ready to start its program.
func (r *recorder) planRank(policy *capture.Policy) error {
	if r.earlier != nil && r.earlier.pkg.IsJob() {
		return &OptionError{"Append", fmt.Errorf("%s is a job of ranks, to which no run can be added", r.earlier.name)}
	}
	if r.rank == nil {
		if self, err := launcher.Detect(os.Environ()); err == nil && self.Size > 1 && self.Number == 0 {
			r.Notify(fmt.Sprintf("warning: %s has started %d ranks, and each is recorded on its own; --ranks makes one package of an MPI job", self.Launcher, self.Size))
		}
		return nil
	}
	m := r.rank.meeting
	r.run.Env, r.run.Withheld = launcher.Without(r.run.Env), launcher.Without(r.run.Withheld)
	policy.Job = &capture.Job{Began: m.Began, Launchers: r.rank.isLaunchers, Taken: m.Taken}
	return r.rank.agreeOn(r.version.Name.String() + " in " + r.archive.Dir())
}

// rankUse is what a rank tells when its program has ended, and what all of them have told.
type rankUse struct {
	Written []string // folders
	Files   []string // that were read
}

// rankRecording is what a rank hands to rank 0.
type rankRecording struct {
	Run       repo.Run
	Inherited repo.Inherited

	Inputs, Outputs *repo.Node
	Sights          capture.Sights
	Lists           pathLists
	DefaultModes    []repo.DefaultMode

	Folders   map[string]folderID // the written ones of all ranks, as this node has them
	Addresses []netip.Addr        // of this node
	Added     repo.Count
}

// pathLists are those of a [repo.Run].
type pathLists struct{ Read, Absent, Staged, Overwritten []string }

// finishRank is finish for a rank.
func (r *recorder) finishRank(ctx context.Context) error {
	caches := results.NewCaches(string(r.run.Dir), r.run.Env)
	isCache := func(path string) bool { return caches.Hold(path) || r.rank.isPlumbing(path) }
	use, err := r.awaitRanks(rankUse{Written: r.capture.Written(isCache), Files: r.capture.Files()})
	if err != nil {
		return fmt.Errorf("%w; nothing was recorded", err)
	}
	m := r.rank.meeting
	own := rankRecording{Inherited: r.settings.Inherited[1]}
	if m.Neighbours()[0] == m.Rank {
		own.Folders, own.Addresses = identifyFolders(use.Written, m.Members[m.Rank].Boot), ownAddresses()
	}
	r.summary.OtherProcessors = r.capture.KeepForOtherProcessors()
	if m.Rank == 0 {
		r.ranksFiles = use.Files
		if err := r.noteSoftware(ctx, isCache); err != nil {
			return err
		}
	}
	if err := r.describeRank(ctx, &own, isCache); err != nil {
		return err
	}
	if err := meeting.Send(m, "recording", &own); err != nil {
		return err
	}
	if m.Rank == 0 {
		return r.commitJob(ctx)
	}
	// The writer keeps this rank's files from gc until they have a name.
	r.rank.meeting = nil
	return m.Close(nil)
}

// awaitRanks returns when all programs have ended, since until then no output is final.
func (r *recorder) awaitRanks(own rankUse) (rankUse, error) {
	m := r.rank.meeting
	ctx := m.Context()
	m.Unfinished = r.run.Exit != repo.Exit{}
	switch exit := r.run.Exit; {
	case exit.Signal != 0:
		return own, fmt.Errorf("rank %d was %s", m.Rank, exit)
	case exit.Code != 0:
		var cancel func()
		ctx, cancel = context.WithTimeoutCause(ctx, failureGrace, fmt.Errorf("rank %d failed with %s while others still ran", m.Rank, exit))
		defer cancel()
	default:
		r.rank.HangUp()
	}
	var files []string // only rank 0 needs them
	written, err := meeting.Agree(ctx, m, "ended", own, func(written *[]string, _ int, use rankUse) error {
		*written, files = union(*written, use.Written), union(files, use.Files)
		return nil
	})
	return rankUse{written, files}, err
}

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// describeRank stores all that is this rank's own.
func (r *recorder) describeRank(ctx context.Context, own *rankRecording, isCache func(string) bool) error {
	result, err := r.capture.Finish(isCache)
	if err != nil {
		return err
	}
	streams, caveats, err := r.streams.Finish(ctx, result.Secrets)
	if err != nil {
		return err
	}
	own.Run, own.Inputs, own.Outputs = r.run, result.Inputs, result.Outputs
	own.Sights, own.DefaultModes = result.Sights, result.DefaultModes
	own.Lists = pathLists{result.Read, result.Absent, result.Staged, result.Overwritten}
	// The launcher's socket is not the package's.
	own.Run.Streams = slices.DeleteFunc(streams, func(s repo.Stream) bool { return s.FD > 2 && s.Kind == repo.StreamNull })
	own.Run.Processes, own.Run.Peers, own.Run.Caveats = result.Processes, result.Peers, slices.Concat(r.run.Caveats, result.Caveats, caveats)
	if r.rank.Number > 0 {
		own.Added, err = r.writer.Flush()
	}
	return err
}

func ownAddresses() (own []netip.Addr) {
	addresses, _ := net.InterfaceAddrs() // without them, the other ranks are listed as peers
	for _, a := range addresses {
		if prefix, err := netip.ParsePrefix(a.String()); err == nil {
			own = append(own, prefix.Addr())
		}
	}
	return own
}
