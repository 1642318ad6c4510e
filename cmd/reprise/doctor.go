package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"example.org/reprise/sandbox"
)

func (a *app) doctor() *cobra.Command {
	return a.jsonFlag(&cobra.Command{
		Use:   "doctor",
		Short: "Test what reprise needs from this machine, and suggest fixes",
		Long: prose(`
			Doctor tests the kernel features that recording, running and mounting use. A line
			that starts with "missing" is harmless unless you need what it names. A line that
			starts with "FAILED" needs its fix, and makes doctor exit with 1.`),
		Example: examples(`reprise doctor`),
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) (outcome error) {
			probes := sandbox.Doctor()
			if slices.ContainsFunc(probes, func(p sandbox.Probe) bool { return !p.OK && !p.Optional }) {
				outcome = status(exitFailed)
			}
			if a.json {
				return errors.Join(printJSON(a.out, probes), outcome)
			}
			for _, p := range probes {
				a.printProbe(p)
			}
			if outcome == nil && slices.ContainsFunc(probes, func(p sandbox.Probe) bool { return !p.OK }) {
				a.out.linef("\nRecording and running work on this machine. Fix what is missing only if you need it.")
			}
			return outcome
		},
	})
}

func (a *app) printProbe(p sandbox.Probe) {
	verdict := "ok"
	switch {
	case !p.OK && p.Optional:
		verdict = "missing"
	case !p.OK:
		verdict = "FAILED"
	}
	line := fmt.Sprintf("%-7s %-16s for %s", verdict, p.Name, p.NeededBy)
	if p.Detail != "" {
		line += ": " + p.Detail
	}
	a.out.linef("%s", line)
	if !p.OK {
		a.out.linef("        %s\n        Fix: %s", p.Problem, p.Fix)
	}
}
