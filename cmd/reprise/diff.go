package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/compare"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/pkgdiff"
	"example.org/reprise/internal/text/phrase"
)

func (a *app) diff() *cobra.Command {
	return a.jsonFlag(&cobra.Command{
		Use:   "diff NAME NAME",
		Short: "Show how two packages differ",
		Long: prose(`
			Diff compares two packages and lists what differs. It exits with 3 if anything does,
			even the time of a file.`),
		Example: examples(`reprise diff higgs@1 higgs@2`),
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx := cmd.Context()
			return a.withPackage(ctx, args[0], func(old held) error {
				return a.withPackage(ctx, args[1], func(updated held) error {
					changes, err := pkgdiff.Compare(ctx, old.Archive, old.pkg, updated.pkg)
					if err != nil {
						return err
					}
					return a.printChanges(changes)
				})
			})
		},
	})
}

func (a *app) printChanges(changes []pkgdiff.Change) (outcome error) {
	if len(changes) > 0 {
		outcome = status(exitFound)
	}
	if a.json {
		return errors.Join(printJSON(a.out, changes), outcome)
	}
	rows := make([][]string, len(changes))
	for i, c := range changes {
		detail := repo.String(strings.Join(c.Aspects, ", "))
		if c.Old != "" && c.New != "" {
			detail = c.Old + " → " + c.New
		}
		rows[i] = []string{c.Kind, c.Section, string(c.Subject), string(detail) + weight(c.Weight)}
	}
	a.out.table("", rows)
	return outcome
}

func weight(w pkgdiff.Weight) string {
	switch {
	case w.Match == compare.Identical:
		return "; identical bytes"
	case w.Match == compare.Equivalent:
		return "; equivalent: it differs only in " + phrase.List(w.SetAside)
	case w.Largest > 0:
		return fmt.Sprintf("; different: only in numbers, by at most %.2g relatively", w.Largest)
	case w.Match == compare.Different:
		return "; different " + w.Problem
	default:
		return ""
	}
}
