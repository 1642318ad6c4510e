package main

import (
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/repo/provenance"
)

func (a *app) graph() *cobra.Command {
	var output string
	cmd := &cobra.Command{
		Use:   "graph NAME -o FILE.svg|FILE.dot",
		Short: "Draw the commands, scripts, data and results of a package",
		Long: prose(`
			Graph draws how data flowed through the recorded commands. Each command's box names
			the software that it used most. In a large run, similar commands and files share a
			box.`),
		Example: examples(`
			reprise graph higgs -o higgs.svg
			reprise graph higgs | dot -Tpdf > higgs.pdf`),
		Args:                  cobra.ExactArgs(1),
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			format := strings.ToLower(filepath.Ext(output))
			if output != "-" && format != ".svg" && format != ".dot" && format != ".gv" {
				return usagef("-o %s: the name has to end in .svg or .dot", output)
			}
			return a.withProvenance(cmd.Context(), args[0], func(g *provenance.Graph, dir string) error {
				picture := g.Draw(dir)
				if format == ".svg" {
					return writeFile(output, picture.WriteSVG)
				}
				return writeFile(output, picture.WriteDOT)
			})
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "-", "write to `FILE`, which ends in .svg or .dot; - writes DOT to standard output")
	return cmd
}
