package main

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/service"
	"example.org/reprise/internal/service/recheck"
	"example.org/reprise/internal/text/phrase"
)

func (a *app) status() *cobra.Command {
	return a.jsonFlag(&cobra.Command{
		Use:   "status",
		Short: "Show the archive's health and how many copies it has",
		Long: prose(`
			Status shows what the last scrubs and rechecks found. It does not contact the
			replicas. It exits with 3 if there is known damage that has not been repaired.`),
		Example: examples(`reprise status`),
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return a.withSet(func(set *copies.Set) error {
				s, err := service.StatusOf(cmd.Context(), set)
				switch {
				case err != nil:
				case a.json:
					err = printJSON(a.out, s)
				default:
					a.printStatus(set, s)
				}
				if err == nil && s.Health == fixity.Damaged {
					return status(exitFound)
				}
				return err
			})
		},
	})
}

func (a *app) printStatus(set *copies.Set, s *service.Status) {
	counted := ""
	if !s.Counted.IsZero() {
		counted = ", as counted on " + date(s.Counted)
	}
	a.out.table("", [][]string{
		{"Archive", set.Here.URL},
		{"Health", string(s.Health)},
		{"Holds", phrase.Count(s.Versions, "version") + " in " + s.Objects.AsObjects() + counted},
		{"Copies", strconv.Itoa(s.Copies)},
		{"Oldest check", checkDate(s.OldestCheck)},
		{"Daily reading", phrase.Size(s.DailyBytes)},
		{"Rechecks", recheckSummary(s.Rechecks)},
	})
	number := func(n int) string { return humanize.Comma(int64(n)) }
	sites := [][]string{{"SITE", "VERSIONS", "OK", "CORRUPT", "MISSING", "UNREACHABLE", "UNCHECKED", "DUE", "OLDEST CHECK"}}
	for _, at := range s.Sites {
		sites = append(sites, []string{at.Name, number(at.Versions), number(at.OK), number(at.Corrupt), number(at.Missing),
			number(at.Unreachable), number(at.Unchecked), number(at.Due), checkDate(at.OldestCheck)})
	}
	if slices.ContainsFunc(s.Sites, func(at *fixity.SiteStatus) bool { return at.Cold > 0 }) {
		sites[0] = append(sites[0], "COLD")
		for i, at := range s.Sites {
			sites[i+1] = append(sites[i+1], number(at.Cold))
		}
	}
	classes := [][]string{{"CLASS", "VERSIONS", "SIZE", "CYCLE", "COPIES", "ON DAMAGE", "DAILY READING"}}
	for _, c := range s.Classes {
		classes = append(classes, []string{c.Name, number(c.Versions), phrase.Size(c.Objects.Bytes), c.Cycle.String(),
			fmt.Sprintf("%d of %d", c.Copies, c.CopiesWanted), string(c.OnDamage), phrase.Size(c.DailyBytes)})
	}
	peers := [][]string{{"PULLED BY", "VERSIONS", "REPORTED"}}
	for _, p := range s.Peers {
		peers = append(peers, []string{p.Name, number(p.Versions), date(p.Reported)})
	}
	for _, rows := range [][][]string{sites, peers, classes, verdictRows(s.Rechecks.Failing)} {
		if len(rows) > 1 {
			a.out.linef("")
			a.out.table("", rows)
		}
	}
	if len(s.Problems)+len(s.Advice) > 0 {
		a.out.linef("")
	}
	a.printProblems(s.Problems, s.Unlisted)
	for _, advice := range s.Advice {
		a.out.linef("%s", advice)
	}
}

func recheckSummary(s recheck.Summary) string {
	if s.Last == nil {
		return "never"
	}
	return fmt.Sprintf("%d of %s reproduced; the last was on %s", s.Reproduced, phrase.Count(s.Reproduced+len(s.Failing), "version"), date(s.Last.Time))
}

func checkDate(t time.Time) string {
	if t.IsZero() {
		return "never"
	}
	return date(t)
}
