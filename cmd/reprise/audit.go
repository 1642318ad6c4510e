package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
)

func (a *app) audit() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "audit",
		Short: "Detect packages that were swapped, rolled back or dropped",
		Long: prose(`
			Every version enters a signed log, of which the replicas and your own settings
			keep copies. Audit holds the names at every site to those logs. It exits with 3
			if they differ, and with 1 if a replica could not be asked.`),
		Example: examples(`
			reprise audit
			reprise audit token higgs -o higgs.token
			reprise audit verify higgs.token`),
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return a.withSet(func(set *copies.Set) error { return a.runAudit(cmd.Context(), set) })
		},
	}
	cmd.AddCommand(a.auditToken(), a.auditVerify(), a.auditKey(), a.auditAccept(), a.auditRestore(), a.auditForget())
	return a.jsonFlag(cmd)
}

func (a *app) runAudit(ctx context.Context, set *copies.Set) error {
	r, err := audit.Audit(ctx, set)
	if err != nil {
		return err
	}
	notifyLogged(r.Logged)
	if r.NotesLogged > 0 {
		notify("the audit log lacked " + phrase.Count(r.NotesLogged, "file") + " of metadata and verdicts, now entered as found")
	}
	warn(r.Warnings)
	for _, u := range r.Unreachable {
		notify(fmt.Sprintf("the replica %s is unreachable, so it bears no witness: %s", u.Site, u.Reason))
	}
	if a.json {
		err = printJSON(a.out, r)
	} else {
		a.printAudit(r)
	}
	switch {
	case err != nil:
		return err
	case len(r.Findings) > 0:
		return status(exitFound)
	case len(r.Unreachable) > 0:
		return status(exitFailed)
	}
	return nil
}

func (a *app) printAudit(r *audit.Report) {
	if len(r.Logs) > 0 {
		rows := [][]string{{"LOG", "ENTRIES", "REPLICAS THAT HAVE ALL OF IT", "SIGNED BY"}}
		for _, l := range slices.Concat(r.Logs, r.NoteLogs) {
			rows = append(rows, []string{l.ID, strconv.Itoa(l.Entries), cmp.Or(strings.Join(l.Witnesses, ", "), "none"), signer(l.Key, l.Own)})
		}
		a.out.table("", rows)
		a.out.linef("")
	}
	for _, f := range r.Findings {
		a.out.linef("%s\n  next: %s", oneLine(f.String()), f.Next)
	}
	if len(r.Findings) > 0 {
		a.out.linef("Found %s from the logs.", phrase.Count(len(r.Findings), "difference"))
	} else {
		a.out.linef("Found no difference from the logs in %s.", phrase.Count(r.Versions, "version"))
	}
}

func signer(key string, own bool) string {
	if own {
		return "you"
	}
	return key
}

func notifyLogged(names []repo.Name) {
	const shown = 10
	for _, n := range names[:min(len(names), shown)] {
		notify(n.String() + " was not in the audit log, and is now entered as it stands")
	}
	if len(names) > shown {
		notify("and " + phrase.Count(len(names)-shown, "more version"))
	}
}

// withEvidence is withSet for a command that settles a finding, which every replica should hear of.
func (a *app) withEvidence(ctx context.Context, fn func(*audit.Evidence) error) error {
	return a.withSet(func(set *copies.Set) error {
		e, err := audit.Gather(ctx, set, set.Replicas)
		if err != nil {
			return err
		}
		for _, r := range e.Replicas {
			if r.Err != nil {
				notify(fmt.Sprintf("the replica %s is left out: %v", r.Name, r.Err))
			}
		}
		return fn(e)
	})
}

func (a *app) auditAccept() *cobra.Command {
	return &cobra.Command{
		Use:     "accept NAME...",
		Short:   "Sign that a version, or its absence, is right as it now stands",
		Example: examples(`reprise audit accept experiment/higgs@2`),
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.withEvidence(cmd.Context(), func(e *audit.Evidence) error {
				for _, text := range args {
					name, err := e.Resolve(text)
					if err == nil {
						err = e.Accept(cmd.Context(), name)
					}
					if err != nil {
						return err
					}
					a.out.linef("Accepted %s as it stands.", name)
				}
				return nil
			})
		},
	}
}

func (a *app) auditRestore() *cobra.Command {
	return &cobra.Command{
		Use:     "restore NAME [ID]",
		Short:   "Make a version what was logged, at every site",
		Long:    "What stood under the name is set aside in damaged/. ID chooses, where the logs give the number to two packages.",
		Example: examples(`reprise audit restore experiment/higgs@2`),
		Args:    cobra.RangeArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.withEvidence(cmd.Context(), func(e *audit.Evidence) error {
				name, err := e.Resolve(args[0])
				if err != nil {
					return err
				}
				v, err := e.Restore(cmd.Context(), name, strings.Join(args[1:], ""))
				if err == nil {
					a.out.linef("%s is %s again. Next, for its objects: reprise scrub --all %[1]s%[3]s", name, v.ID.Short(), a.archiveArgument())
				}
				return err
			})
		},
	}
}

func (a *app) auditForget() *cobra.Command {
	return &cobra.Command{
		Use:     "forget LOG",
		Short:   "Set aside the copies of a log that contradict the archive's",
		Example: examples(`reprise audit forget 5d41402abc4b2a76b9719d911017c592`),
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.withEvidence(cmd.Context(), func(e *audit.Evidence) error {
				whose, err := e.Forget(cmd.Context(), args[0])
				for _, who := range whose {
					a.out.linef("Set aside the copy in %s.", who)
				}
				if err == nil && len(whose) == 0 {
					a.out.linef("No copy of it contradicts the archive's.")
				}
				return err
			})
		},
	}
}
