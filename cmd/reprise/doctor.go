package main

import (
	"errors"

	"github.com/spf13/cobra"

	"example.org/reprise/sandbox"
)

func (a *app) doctor() *cobra.Command {
	return a.jsonFlag(&cobra.Command{
		Use:     "doctor",
		Short:   "Try what reprise needs of this machine, and say how to fix what fails",
		Example: examples(`reprise doctor`),
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) (outcome error) {
			probes := sandbox.Doctor()
			for _, p := range probes {
				verdict := "ok"
				if !p.OK {
					verdict, outcome = "FAILED", status(exitFailed)
				}
				if a.json {
					continue
				}
				a.out.linef("%-7s %-16s for %s", verdict, p.Name, p.NeededBy)
				if !p.OK {
					a.out.linef("        %s\n        Fix: %s", p.Problem, p.Fix)
				}
			}
			if a.json {
				return errors.Join(printJSON(a.out, probes), outcome)
			}
			return outcome
		},
	})
}
