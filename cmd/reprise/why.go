package main

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"strings"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/repo/provenance"
	"example.org/reprise/internal/text/phrase"
)

func (a *app) why() *cobra.Command {
	return a.jsonFlag(&cobra.Command{
		Use:   "why NAME PATH",
		Short: "Show which commands and inputs produced an output",
		Long: prose(`
			Why traces the output PATH back, through files and pipes, to the author's scripts
			and data. A relative PATH starts at the recorded working directory.`),
		Example: examples(`
			reprise why higgs figures/mass.pdf
			reprise why higgs table.csv --json | jq -r '.inputs[]'`),
		Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.withProvenance(cmd.Context(), args[0], func(g *provenance.Graph, dir string) error {
				output := path.Clean(args[1])
				if !path.IsAbs(output) {
					output = path.Join(dir, output)
				}
				x, err := g.Why(output)
				if err != nil {
					return fmt.Errorf("%s %w", output, err)
				}
				if a.json {
					return printJSON(a.out, x)
				}
				a.explain(x, dir)
				return nil
			})
		},
	})
}

// withProvenance gives fn a package's graph, and the working directory of its first run.
func (a *app) withProvenance(ctx context.Context, name string, fn func(g *provenance.Graph, dir string) error) error {
	return a.withPackage(ctx, name, func(h held) error {
		g, err := provenance.Load(ctx, h.Archive, h.pkg)
		if err != nil {
			return fmt.Errorf("%s %w", h.version.Name, err)
		}
		if g.Truncated {
			notify("warning: the run started more programs than were kept apart; the later ones count as those that started them")
		}
		return fn(g, string(h.pkg.Runs[0].Dir))
	})
}

func (a *app) explain(x *provenance.Explanation, dir string) {
	list := func(paths ...string) string {
		names := make([]string, len(paths))
		for i, p := range paths {
			names[i] = phrase.OneLine(strings.TrimPrefix(p, dir+"/"))
			if p == "|" {
				names[i] = "a pipe"
			}
		}
		return strings.Join(names, ", ")
	}
	a.out.linef("%s came from %s:", list(string(x.Path)), phrase.Count(len(x.Commands), "command"))
	for _, c := range x.Commands {
		indent := strings.Repeat("  ", min(c.Depth, 20)+1)
		a.out.linef("%s$ %s", indent, phrase.Command(c.Argv))
		if c.Reads != nil {
			a.out.linef("%s  read %s", indent, list(c.Reads...))
		}
		if c.Writes != nil {
			a.out.linef("%s  wrote %s", indent, list(c.Writes...))
		}
	}
	a.out.linef("Inputs: %s\nSoftware: %s", cmp.Or(list(x.Inputs...), "none"), cmp.Or(list(x.Software...), "none known"))
}
