package results

import (
	"path"
	"slices"
	"strings"

	"example.org/reprise/internal/host/hostfs"
)

// bookkeeping lists what tools write about a run, and never as its result. Each
// pattern matches names in a row, anywhere in a path.
var bookkeeping = []string{
	".snakemake",
	".nextflow", ".nextflow.log", ".nextflow.log.[0-9]", ".nextflow.pid",
	"[0-9a-f][0-9a-f]/*/.command.*", "[0-9a-f][0-9a-f]/*/.exitcode", // of a Nextflow task
	"cromwell-workflow-logs", ".dvc/tmp", ".doit.db*", "_targets/meta",
	".ipynb_checkpoints", ".jupyter", ".ipython", "share/jupyter/runtime", "share/jupyter/nbsignatures.db", "share/jupyter/notebook_secret",
	".Rhistory", ".Rproj.user", ".root_hist", ".sqlite_history", ".viminfo",
	"*.fdb_latexmk", ".texlive20[0-9][0-9]/texmf-var",
	".java/.userPrefs", ".java/fonts", ".oracle_jre_usage", ".matlab", ".config/matplotlib", ".config/libreoffice",
	".conda/environments.txt",
}

// IsBookkeeping reports whether the path p is, or lies in, a tool's own notes.
// The working directory dir is never that, wherever it lies.
func IsBookkeeping(p, dir string) bool {
	if hostfs.Within(p, dir) {
		p = p[len(dir):]
	}
	names := strings.Split(p, "/")
	return slices.ContainsFunc(bookkeeping, func(pattern string) bool {
		width := strings.Count(pattern, "/") + 1
		for i := 0; i+width <= len(names); i++ {
			if matched, _ := path.Match(pattern, strings.Join(names[i:i+width], "/")); matched { // the patterns are valid
				return true
			}
		}
		return false
	})
}
