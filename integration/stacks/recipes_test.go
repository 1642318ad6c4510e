//go:build stacks

package stacks

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
)

func TestRecipesWorkAsTyped(t *testing.T) {
	for _, tool := range []string{"jupyter", "snakemake"} {
		t.Run(tool, func(t *testing.T) {
			w := rig.AsSelf(t).Static()
			w.CopyFolder("testdata/"+tool, ".")
			w.Follow("docs/" + tool + ".md")
		})
	}
}
