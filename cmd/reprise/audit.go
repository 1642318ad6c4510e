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
		Short: "Find versions that someone has replaced or removed",
		Long: prose(`
			Every version is entered in a signed audit log, and the replicas and your own
			settings keep copies of that log. Audit compares the archive and its replicas with
			those logs. It exits with 3 if they differ, and with 1 if it could not reach a
			replica.

			To find files that a disk has damaged, use "reprise scrub".`),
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
		notify(fmt.Sprintf("the replica %s is unreachable, so its copy of the audit log was not compared: %s", u.Site, u.Reason))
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
	return a.jsonFlag(&cobra.Command{
		Use:   "accept NAME...",
		Short: "Accept a version as it is now, or accept that it is gone",
		Long: prose(`
			Use accept when an audit reports a change that you know to be right. It signs the
			present state of the version into the audit log.`),
		Example: examples(`reprise audit accept experiment/higgs@2`),
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.withEvidence(cmd.Context(), func(e *audit.Evidence) error {
				var accepted []repo.Name
				for _, text := range args {
					name, err := e.Resolve(text)
					if err == nil {
						err = e.Accept(cmd.Context(), name)
					}
					if err != nil {
						return err
					}
					accepted = append(accepted, name)
					if !a.json {
						a.out.linef("Accepted %s as it stands.", name)
					}
				}
				if a.json {
					return printJSON(a.out, accepted)
				}
				return nil
			})
		},
	})
}

// restored is the result of audit restore.
type restored struct {
	Name repo.Name `json:"name"`
	ID   repo.Hash `json:"id"`
}

func (a *app) auditRestore() *cobra.Command {
	return a.jsonFlag(&cobra.Command{
		Use:   "restore NAME [ID]",
		Short: "Put back the version that the audit log names, at every site",
		Long: prose(`
			Use restore when an audit reports a change that should not have happened. The entry
			that it replaces is moved to the folder damaged/. If two logs give the same version
			number to different packages, choose one with ID.`),
		Example: examples(`reprise audit restore experiment/higgs@2`),
		Args:    cobra.RangeArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.withEvidence(cmd.Context(), func(e *audit.Evidence) error {
				name, err := e.Resolve(args[0])
				if err != nil {
					return err
				}
				v, err := e.Restore(cmd.Context(), name, strings.Join(args[1:], ""))
				switch {
				case err != nil:
					return err
				case a.json:
					return printJSON(a.out, restored{name, v.ID})
				}
				a.out.linef("%s is %s again. Next, for its objects: reprise scrub --all %[1]s%[3]s", name, v.ID.Short(), a.archiveArgument())
				return nil
			})
		},
	})
}

func (a *app) auditForget() *cobra.Command {
	return a.jsonFlag(&cobra.Command{
		Use:   "forget LOG",
		Short: "Set aside the copies of a log that contradict the archive's copy",
		Long: prose(`
			Use forget when a log has forked or is lost for a reason that you know. LOG is the
			id that "reprise audit" prints. The archive's own copy stays.`),
		Example: examples(`reprise audit forget 5d41402abc4b2a76b9719d911017c592`),
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.withEvidence(cmd.Context(), func(e *audit.Evidence) error {
				whose, err := e.Forget(cmd.Context(), args[0])
				if a.json && err == nil {
					return printJSON(a.out, append([]string{}, whose...))
				} else if a.json {
					return err
				}
				for _, who := range whose {
					a.out.linef("Set aside the copy in %s.", who)
				}
				if err == nil && len(whose) == 0 {
					a.out.linef("No copy of it contradicts the archive's.")
				}
				return err
			})
		},
	})
}
