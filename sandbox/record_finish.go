package sandbox

import (
	"cmp"
	"context"
	"slices"

	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/record/capture"
	"example.org/reprise/sandbox/internal/replay/results"
)

// finish makes the package, once the program has ended.
func (r *recorder) finish(ctx context.Context) error {
	if r.Storing != nil {
		r.Storing(r.writer.Done)
	}
	if r.web != nil {
		if err := r.endWeb(); err != nil {
			return err
		}
	}
	r.summary.OtherProcessors = r.capture.KeepForOtherProcessors()
	caches := results.NewCaches(string(r.run.Dir), r.run.Env)
	if err := r.noteSoftware(ctx, caches.Hold); err != nil {
		return err
	}
	glanced := r.capture.Glanced(string(r.run.Dir), maxGlanced)
	result, err := r.capture.Finish(caches.Hold)
	if err != nil {
		return err
	}
	if err := r.describeRun(ctx, result); err != nil {
		return err
	}
	r.run.Caveats = append(idleCaveats(&r.run, result, glanced), r.run.Caveats...)
	p := &repo.Package{Description: repo.String(r.Description)}
	inputs, outputs := result.Inputs, result.Outputs
	if e := r.earlier; e != nil {
		if err := e.add(result, &r.run, caches); err != nil {
			return err
		}
		inputs, outputs = e.trees.Inputs, e.trees.Outputs
		p.Runs, p.Parts, p.Description = slices.Clone(e.pkg.Runs), e.pkg.Parts, cmp.Or(p.Description, e.pkg.Description)
	}
	p.Runs, p.Sources, p.Outputs = append(p.Runs, r.run), sourcesOf(inputs), new(repo.Tree)
	if err := r.storeProvenance(ctx, p, result, caches.Hold); err != nil {
		return err
	}
	p.Inputs, err = r.writer.PutTree(inputs)
	if err != nil {
		return err
	}
	*p.Outputs, err = r.writer.PutTree(outputs)
	if err != nil {
		return err
	}
	r.summary.describe(p)
	return r.commit(ctx, p)
}

func (r *recorder) commit(ctx context.Context, p *repo.Package) (err error) {
	if r.web != nil {
		if err := r.storeWeb(ctx, p); err != nil {
			return err
		}
		r.captured = r.web.capture.Count()
	}
	if err := r.storeInventory(ctx, p); err != nil {
		return err
	}
	if err := r.writer.PutSettings(ctx, p, r.settings); err != nil {
		return err
	}
	r.version, err = r.writer.Commit(r.version.Name, p)
	if err != nil {
		return err
	}
	if r.earlier == nil || r.earlier.own {
		_ = repo.MarkOwn(r.version.ID) // without it, a host that cannot confine a run asks for consent
	}
	if p.HasExternal() && (r.earlier == nil || r.earlier.trusted) && repo.Trust(r.version.ID) != nil {
		r.Notify("cannot write to " + xdg.Config() + ", so its external files will be treated like those of someone else's package")
	}
	return nil
}

func (r *recorder) describeRun(ctx context.Context, result *capture.Result) error {
	run := &r.run
	streams, caveats, err := r.streams.Finish(ctx, result.Secrets)
	if err != nil {
		return err
	}
	run.Streams, run.Processes, run.Peers = streams, result.Processes, result.Peers
	r.settings.DefaultModes = append(r.settings.DefaultModes, result.DefaultModes...)
	r.settings.OtherOwners = r.settings.OtherOwners || result.OtherOwners
	r.noteDrivers(result.Read)
	r.noteDisplay(ctx)
	run.Caveats = slices.Concat(run.Caveats, result.Caveats, caveats)
	for list, paths := range map[*repo.Content][]string{&run.Read: result.Read, &run.Absent: result.Absent,
		&run.Staged: result.Staged, &run.Overwritten: result.Overwritten} {
		*list, err = r.writer.PutPaths(ctx, paths)
		if err != nil {
			return err
		}
	}
	return nil
}
