package sandbox

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/meeting"
	"example.org/reprise/sandbox/internal/record/merge"
)

// jobRecording is the sum of the ranks' recordings.
type jobRecording struct {
	merge.Job
	runs      []repo.Run
	lists     pathLists
	folders   map[string][]folderID // one for each node that has it
	addresses []netip.Addr
}

// commitJob makes the package, on rank 0.
func (r *recorder) commitJob(ctx context.Context) error {
	m := r.rank.meeting
	job := &jobRecording{Job: merge.Job{Began: m.Began}, folders: map[string][]folderID{}}
	r.settings.Inherited = map[int]repo.Inherited{}
	err := meeting.Gather(m.Context(), m, "recording", func(rank int, theirs *rankRecording) error {
		job.add(theirs)
		r.addSettings(rank, theirs)
		return nil
	})
	if err != nil {
		return err
	}
	inputs := job.Finish(r.rank.isLaunchers)
	job.tidyWarnings(r.rank)
	r.settings.Job = &repo.Job{Launcher: r.rank.Launcher, Nodes: m.Nodes()}
	job.sortFolders(r.settings.Job, inputs)
	if len(r.settings.Job.Shared) > repo.MaxSharedFolders {
		return fmt.Errorf("the ranks wrote to over %d separate folders, which is past the limit; nothing was recorded", repo.MaxSharedFolders)
	}
	r.settings.DefaultModes = slices.DeleteFunc(r.settings.DefaultModes, func(d repo.DefaultMode) bool { return inputs[string(d.Dir)] == nil })
	r.noteDrivers(job.lists.Read)
	if err := job.storeLists(ctx, r.writer, inputs); err != nil {
		return err
	}
	p := &repo.Package{Description: repo.String(r.Description), Runs: job.runs, Sources: sourcesOf(job.Inputs),
		Outputs: new(repo.Tree), Requires: []string{repo.ExtensionRanks}}
	p.Inputs, err = r.writer.PutTree(job.Inputs)
	if err != nil {
		return err
	}
	*p.Outputs, err = r.writer.PutTree(job.Outputs)
	if err != nil {
		return err
	}
	r.summary.describe(p)
	r.summary.Ranks, r.summary.Launch = len(p.Runs), r.settings.Job.Launch()
	r.summary.Withheld, r.summary.Caveats, r.summary.Peers = nil, nil, nil
	for _, run := range p.Runs {
		r.summary.Withheld = union(r.summary.Withheld, run.Withheld)
		r.summary.Caveats, r.summary.Peers = append(r.summary.Caveats, run.Caveats...), append(r.summary.Peers, run.Peers...)
		if r.run.Exit == (repo.Exit{}) {
			r.run.Exit = run.Exit
		}
	}
	// A rank that has died meanwhile no longer keeps its files from gc.
	if err := context.Cause(m.Context()); err != nil {
		return err
	}
	return r.commit(ctx, p)
}

func (r *recorder) addSettings(rank int, theirs *rankRecording) {
	r.ranksAdded += theirs.Added.Bytes
	if i := theirs.Inherited; len(i.Ignored)+len(i.Blocked) > 0 {
		r.settings.Inherited[rank+1] = repo.Inherited{Ignored: i.Ignored, Blocked: i.Blocked}
	}
	for _, d := range theirs.DefaultModes {
		if !slices.Contains(r.settings.DefaultModes, d) {
			r.settings.DefaultModes = append(r.settings.DefaultModes, d)
		}
	}
}

func (j *jobRecording) add(rank *rankRecording) {
	j.Add(rank.Inputs, rank.Outputs, rank.Sights)
	j.runs, j.addresses = append(j.runs, rank.Run), append(j.addresses, rank.Addresses...)
	j.lists = pathLists{
		Read:        appendNew(j.lists.Read, rank.Lists.Read),
		Absent:      union(j.lists.Absent, rank.Lists.Absent),
		Staged:      union(j.lists.Staged, rank.Lists.Staged),
		Overwritten: union(j.lists.Overwritten, rank.Lists.Overwritten),
	}
	for folder, id := range rank.Folders {
		j.folders[folder] = append(j.folders[folder], id)
	}
}

// appendNew keeps the order.
func appendNew(list, more []string) []string {
	has := make(map[string]bool, len(list))
	for _, item := range list {
		has[item] = true
	}
	return append(list, slices.DeleteFunc(more, func(item string) bool { return has[item] })...)
}

// storeLists gives rank 0 the lists of the whole job, as far as they concern its inputs.
func (j *jobRecording) storeLists(ctx context.Context, w *repo.Writer, inputs map[string]*repo.Node) (err error) {
	only := func(paths []string, keep func(input *repo.Node) bool) []string {
		return slices.DeleteFunc(paths, func(path string) bool { return !keep(inputs[path]) })
	}
	run := &j.runs[0]
	for list, paths := range map[*repo.Content][]string{
		&run.Read:        only(j.lists.Read, func(n *repo.Node) bool { return n != nil && n.Known() && !n.External() }),
		&run.Absent:      only(j.lists.Absent, func(n *repo.Node) bool { return n == nil }),
		&run.Staged:      only(j.lists.Staged, func(n *repo.Node) bool { return n != nil }),
		&run.Overwritten: only(j.lists.Overwritten, func(n *repo.Node) bool { return n != nil && n.MetadataOnly() }),
	} {
		*list, err = w.PutPaths(ctx, paths)
		if err != nil {
			return err
		}
	}
	return nil
}

// tidyWarnings leaves each warning with the lowest rank that has it, and drops those
// in which the other process or the peer is the job itself.
func (j *jobRecording) tidyWarnings(self *rank) {
	caveats, peers := map[repo.Caveat]bool{}, map[repo.Peer]bool{}
	j.runs[0].Caveats = append(j.runs[0].Caveats, j.Caveats...)
	for i := range j.runs {
		run := &j.runs[i]
		run.Caveats = slices.DeleteFunc(run.Caveats, func(c repo.Caveat) bool {
			told := caveats[c]
			caveats[c] = true
			return told || (c.Kind == "changed" || c.Kind == "fifo") && j.Touched(string(c.Path))
		})
		run.Peers = slices.DeleteFunc(run.Peers, func(p repo.Peer) bool {
			told := peers[p]
			peers[p] = true
			address, err := netip.ParseAddrPort(string(p.Address))
			if err != nil {
				return told || isAutobound(string(p.Address)) || j.Touched(string(p.Address)) || self.isPlumbing(string(p.Address))
			}
			return told || slices.Contains(j.addresses, address.Addr().Unmap().WithZone(""))
		})
	}
}

// isAutobound reports whether the kernel has chosen a socket's name, which only its owner can have passed on. UCX's are such.
func isAutobound(address string) bool {
	digits, abstract := strings.CutPrefix(address, "@")
	return abstract && len(digits) == 5 && strings.Trim(digits, "0123456789abcdef") == ""
}
