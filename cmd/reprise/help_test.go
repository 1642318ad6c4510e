package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func eachCommand(cmd *cobra.Command, visit func(*cobra.Command)) {
	for _, sub := range cmd.Commands() {
		visit(sub)
		eachCommand(sub, visit)
	}
}

func TestWhateverReportsTakesJSON(t *testing.T) {
	exempt := []string{
		"mount", "umount", "serve", "view", "workflow record", // they go on until they are ended, or print nothing
		"graph", "audit token", "audit key", "version", // they print one document, in a format of its own
	}
	eachCommand(new(app).root(), func(cmd *cobra.Command) {
		name := strings.TrimPrefix(cmd.CommandPath(), "reprise ")
		if !cmd.Hidden && !cmd.HasSubCommands() && (cmd.Flags().Lookup("json") == nil) != slices.Contains(exempt, name) {
			t.Errorf("%s needs either --json or a place in this test's list, and in docs/commands.md", name)
		}
	})
}

func TestSignpostsLeadToCommandsThatExist(t *testing.T) {
	for _, post := range signposts() {
		var text strings.Builder
		post.SetOut(&text)
		post.HelpFunc()(post, nil)
		_, lines, _ := strings.Cut(text.String(), "\n")
		for line := range strings.Lines(lines) {
			typed, _, _ := strings.Cut(strings.TrimSpace(line), "  ")
			cmd, args, err := new(app).root().Find(strings.Fields(typed)[1:])
			if err != nil || cmd.ParseFlags(args) != nil || cmd.ValidateArgs(cmd.Flags().Args()) != nil {
				t.Errorf("%s leads to %q, which is refused", post.Name(), typed)
			}
		}
	}
}
