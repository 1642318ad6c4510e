package main

import (
	"cmp"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/text/phrase"
)

func (a *app) config() *cobra.Command {
	var allow bool
	cmd := &cobra.Command{
		Use:   "config",
		Short: "Check the archive's config.toml, and show the settings that apply",
		Long: prose(`
			The file config.toml sets the storage classes, the replicas, and who is told about
			damage. Some settings run a program or reach outside the archive. If someone else
			made the archive, reprise ignores those until you give --allow.`),
		Example: examples(`
			reprise config
			reprise config --allow`),
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return a.runConfig(allow) },
	}
	cmd.Flags().BoolVar(&allow, "allow", false, "accept the replicas, plug-ins and notifications that the file now names")
	return a.jsonFlag(cmd)
}

func (a *app) runConfig(allow bool) error {
	ar, err := a.open()
	if err != nil {
		return err
	}
	home, err := copies.Home(ar)
	if err != nil {
		return err
	}
	c, err := config.Load(home)
	if err == nil && allow {
		if err := c.Allow(); err != nil {
			return err
		}
		for _, what := range c.Withheld {
			notify("allowed " + what)
		}
		c, err = config.Load(home)
	}
	if err != nil {
		return err
	}
	a.warnOfWithheld(c)
	if a.json {
		return printJSON(a.out, c)
	}
	rows := [][]string{{"File", filepath.Join(home, config.File)}, {"Background rate", phrase.Size(int64(c.Scrub.Rate)) + "/s"}}
	if len(c.Scrub.Plugin) > 0 {
		rows = append(rows, []string{"Plug-in", commandLine(c.Scrub.Plugin)})
	}
	for _, r := range c.Replicas {
		rows = append(rows, []string{"Replica " + r.Name, strings.TrimSpace(r.URL + "  " + commandLine(r.Plugin))})
	}
	a.out.table("", append(rows, []string{"Events", cmp.Or(c.Events.Describe(), "only the log")}))
	rows = [][]string{{"CLASS", "CYCLE", "COPIES", "ON DAMAGE", "RECHECK", "COLLECTIONS", "PACKAGES"}}
	for _, class := range slices.Concat([]config.Class{c.DefaultClass()}, c.Classes) {
		rows = append(rows, []string{class.Name, class.Cycle.String(), strconv.Itoa(cmp.Or(int(class.Copies), len(c.Replicas)+1)),
			string(class.OnDamage), recheckPolicy(class.Policy), strings.Join(class.Collections, " "), strings.Join(class.Packages, " ")})
	}
	a.out.linef("")
	a.out.table("", rows)
	return nil
}

func recheckPolicy(p config.Policy) string {
	when := "on demand"
	if p.Recheck > 0 {
		when = p.Recheck.String()
	}
	return when + ", within " + config.Days(p.RecheckTime).String() + " and " + phrase.Size(int64(p.RecheckMemory))
}
