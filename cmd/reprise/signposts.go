package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

// signposts answer the words that people guess for a command. They run nothing, since most could mean several things.
func signposts() []*cobra.Command {
	const checks = `You may want one of these:
  reprise run NAME --check    run a package again, and compare its results
  reprise scrub               find damaged files in the archive, and repair them
  reprise audit               find versions that someone has replaced or removed
  reprise audit verify FILE   verify an audit token
  reprise bag validate PATH   verify a BagIt bag`
	const runs = `You may want one of these:
  reprise run NAME                 run a package again
  reprise run NAME --check         also compare its results with the recorded ones
  reprise workflow play WORKFLOW   replay key presses and mouse clicks`
	const restores = `You may want one of these:
  reprise extract NAME DIR     copy a package's files into a folder
  reprise scrub --all          repair damaged files from a replica
  reprise sync --from URL      restore a lost archive from a replica
  reprise audit restore NAME   put back a version that someone has replaced`
	return []*cobra.Command{
		signpost("verify", checks), signpost("check", checks),
		signpost("replay", runs), signpost("rerun", runs),
		signpost("restore", restores),
	}
}

func signpost(word, advice string) *cobra.Command {
	cmd := &cobra.Command{
		Use:                word,
		Hidden:             true,
		DisableFlagParsing: true,
		RunE: func(*cobra.Command, []string) error {
			notify(fmt.Sprintf("there is no command %q. %s", word, advice))
			return status(exitUsage)
		},
	}
	cmd.SetHelpFunc(func(cmd *cobra.Command, _ []string) {
		fmt.Fprintf(cmd.OutOrStdout(), "There is no command %q. %s\n", word, advice)
	})
	return cmd
}

func (a *app) printVersion() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version of reprise",
		Args:  cobra.NoArgs,
		Run:   func(cmd *cobra.Command, _ []string) { a.out.linef("reprise version %s", cmd.Root().Version) },
	}
}
