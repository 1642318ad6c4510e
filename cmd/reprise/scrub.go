package main

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/text/phrase"
)

func (a *app) scrub() *cobra.Command {
	var o fixity.Options
	cmd := &cobra.Command{
		Use:   "scrub [NAME]",
		Short: "Find damaged files, and repair them from a replica",
		Long: prose(`
			Scrub reads the stored objects in the archive and its replicas, and verifies their
			hashes. It runs no package. It reads the objects that are due, starting with those
			that have waited longest. It sets a corrupt object aside, and replaces it if any
			site has a good copy.

			You can interrupt it, and the next scrub continues from there. It exits with 3 if it
			found damage, even if it repaired all of it, and with 1 if it could not reach a
			site.`),
		Example: examples(`
			reprise scrub
			reprise scrub --all higgs`),
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 {
				o.Name = args[0]
			}
			return a.withSet(func(set *copies.Set) error { return a.runScrub(interruptible(cmd.Context()), set, o) })
		},
	}
	cmd.Flags().BoolVar(&o.All, "all", false, "read every object, even those that are not due")
	allowExternalFlag(cmd, &o.AllowExternal)
	return a.jsonFlag(cmd)
}

func (a *app) runScrub(ctx context.Context, set *copies.Set, o fixity.Options) error {
	o.Read = new(atomic.Int64)
	stop := progress("checking", 0, o.Read.Load)
	r, err := fixity.Scrub(ctx, set, o)
	stop()
	if err != nil && len(r.Sites)+len(r.Problems) == 0 {
		return interrupted(err)
	}
	notifyLogged(r.Logged)
	for _, name := range r.Skipped {
		notify(name.String() + " came from someone else, so its external files are not checked; --allow-external checks them")
	}
	warn(r.Warnings)
	if a.json {
		err = cmp.Or(err, printJSON(a.out, r))
	} else {
		a.printScrub(r, err == nil)
	}
	switch {
	case err != nil:
		return interrupted(err)
	case r.Damage():
		return status(exitFound)
	case len(r.Problems) > 0:
		return status(exitFailed)
	}
	return nil
}

func (a *app) printScrub(r *fixity.Report, finished bool) {
	a.printProblems(r.Problems, r.Unlisted)
	for _, s := range r.Sites {
		line := "Checked " + s.Checked.AsObjects() + " at " + s.Name
		if s.NotDue > 0 {
			line += "; " + phrase.Count(s.NotDue, "object") + " not due"
		}
		if s.Cold > 0 {
			line += "; " + phrase.Count(s.Cold, "object") + " in cold storage, and not read"
		}
		a.out.linef("%s.", line)
	}
	totals := r.Totals()
	switch {
	case totals.Damaged > 0:
		a.out.linef("Found damage to %s, and repaired %d.", phrase.Count(totals.Damaged, "file"), totals.Repaired)
	case totals.Problems > 0 || slices.ContainsFunc(r.Sites, func(s fixity.SiteReport) bool { return s.Cold > 0 }):
		a.out.linef("Found no damage in what could be reached.")
	case finished:
		a.out.linef("Found no damage.")
	}
}

// printProblems puts first what still needs a person.
func (a *app) printProblems(problems []fixity.Problem, unlisted fixity.Count) {
	const shown = 50
	var open, repaired []fixity.Problem
	for _, p := range problems {
		if p.Repaired {
			repaired = append(repaired, p)
		} else {
			open = append(open, p)
		}
	}
	problems = slices.Concat(open, repaired)
	for _, p := range problems[:min(len(problems), shown)] {
		a.out.linef("%s", oneLine(p.Headline()))
		for _, use := range p.Uses {
			a.out.linef("  in %s", oneLine(use.String()))
		}
		if p.MoreUses > 0 {
			a.out.linef("  and %s", phrase.Count(p.MoreUses, "more place"))
		}
		if p.Next != "" {
			a.out.linef("  next: %s", oneLine(p.Next))
		}
	}
	if unlisted.Problems > 0 {
		a.out.linef("There are %d more; --json has the first %d.", len(problems)-shown+unlisted.Problems, len(problems))
	} else if len(problems) > shown {
		a.out.linef("There are %d more; --json and the archive's events.log have them all.", len(problems)-shown)
	}
}
