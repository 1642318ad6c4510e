package main

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/replica"
	"example.org/reprise/internal/service/peer"
	"example.org/reprise/internal/text/phrase"
)

func (a *app) sync() *cobra.Command {
	var from, tokenFile string
	cmd := &cobra.Command{
		Use:   "sync [SITE...]",
		Short: "Copy new packages to the replicas, or fetch them from another site",
		Long: prose(`
			Sync sends each replica the packages that it lacks, and reads them back to verify
			them. Name some sites to sync only those. Sync never removes or overwrites a
			version.

			With --from it fetches packages instead. That is also how you restore a lost
			archive.`),
		Example: examples(`
			reprise sync
			reprise sync --from lab
			reprise sync --from s3://bucket/archive -a ~/restored`),
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("from") && (len(args) > 0 || from == "") {
				return usagef("--from takes the one site to fetch from; choose the archive to fill with -a")
			}
			if tokenFile != "" && from == "" {
				return usagef("--token-file goes with --from URL")
			}
			return a.withSet(func(set *copies.Set) error {
				return a.runSync(interruptible(cmd.Context()), set, from, tokenFile, args)
			})
		},
	}
	cmd.Flags().StringVar(&from, "from", "", "fetch from this replica, folder or `URL`")
	cmd.Flags().StringVar(&tokenFile, "token-file", "", "fetch from a service, with the access token in `FILE`")
	return a.jsonFlag(cmd)
}

func (a *app) runSync(ctx context.Context, set *copies.Set, from, tokenFile string, to []string) (err error) {
	var r *replica.Report
	var sent atomic.Int64
	stop := progress("copying", 0, sent.Load)
	switch {
	case tokenFile != "":
		r, err = pullFromPeer(ctx, set, from, tokenFile, &sent)
	case from != "":
		keepPrivate(set.Archive)
		r, err = replica.PullFrom(ctx, set, from, &sent)
	default:
		r, err = replica.PushTo(ctx, set, to, &sent)
	}
	stop()
	if err != nil {
		return interrupted(err)
	}
	notifyLogged(r.Logged)
	warn(r.Warnings)
	if r.Restored {
		notify("restored config.toml; `reprise config` shows which of its settings you still have to allow")
	}
	exit := 0
	for _, c := range r.Copies {
		if !a.json {
			a.printCopy(c)
		}
		if c.Error != "" {
			notify(fmt.Sprintf("the copy from %s to %s is not complete: %s", c.From, c.To, c.Error))
			exit = max(exit, exitFailed)
		}
		if len(c.Refused)+len(c.Damage) > 0 {
			exit = exitFound
		}
	}
	if a.json {
		if err := printJSON(a.out, r); err != nil {
			return err
		}
	}
	return status(exit)
}

func pullFromPeer(ctx context.Context, set *copies.Set, url, tokenFile string, sent *atomic.Int64) (*replica.Report, error) {
	p, err := peer.Open(url, xdg.ExpandHome(tokenFile))
	if err != nil {
		return nil, err
	}
	defer p.Close()
	keepPrivate(set.Archive)
	return p.Pull(ctx, set, sent)
}

func (a *app) printCopy(c *replica.Copy) {
	a.printProblems(c.Damage, c.Unlisted)
	for _, r := range c.Refused {
		a.out.linef("Left out %s: %s.", r.Name, oneLine(r.Reason))
	}
	switch {
	case len(c.Versions) > 0 || c.Sent.Files > 0:
		a.out.linef("Copied %s and %s from %s to %s, and read them back.", phrase.Count(len(c.Versions), "version"), c.Sent.AsObjects(), c.From, c.To)
	case c.Notes == 0 && c.Error == "" && len(c.Refused)+len(c.Damage) == 0:
		a.out.linef("Nothing to copy from %s to %s.", c.From, c.To)
	}
	if c.Notes > 0 {
		a.out.linef("Copied %s of metadata and verdicts from %s to %s.", phrase.Count(c.Notes, "file"), c.From, c.To)
	}
	if c.Cold > 0 {
		a.out.linef("%s has %s in cold storage, which could not be read back.", c.To, phrase.Count(c.Cold, "object"))
	}
	if c.Verified.Files > 0 {
		a.out.linef("Verified %s already at %s.", c.Verified.AsObjects(), c.To)
	}
}
