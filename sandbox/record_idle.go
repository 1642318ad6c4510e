package sandbox

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/record/capture"
)

// A workflow that is up to date looks at its data and results, and ends. Its
// package would reproduce perfectly, and hold nothing of the computation.

const maxGlanced = 1000

// workflowTools are known by their program, or by the file that has their rules.
var workflowTools = []struct {
	name, force string
	files       []string
}{
	{"Snakemake", "snakemake --forceall", []string{"snakemake", "Snakefile", "snakefile"}},
	{"Nextflow", "nextflow run without -resume", []string{"nextflow"}},
	{"DVC", "dvc repro --force", []string{"dvc.yaml"}},
	{"doit", "doit --always-execute", []string{"dodo.py"}},
	{"targets", "tar_destroy() before tar_make()", []string{"_targets.R"}},
	{"latexmk", "latexmk -g", []string{"latexmk", "latexmk.pl"}},
	{"SCons", "scons --clean before scons", []string{"SConstruct"}},
	{"Ninja", "ninja -t clean before ninja", []string{"ninja", "build.ninja"}},
	{"make", "make -B", []string{"make", "gmake"}},
}

// idleCaveats warns of a run that succeeded without making anything, though it
// asked about the glanced files in its folder.
func idleCaveats(run *repo.Run, result *capture.Result, glanced []string) []repo.Caveat {
	dir := strings.TrimSuffix(string(run.Dir), "/") + "/"
	var names []string
	for _, file := range glanced {
		if name := strings.TrimPrefix(file, dir); !isBookkeeping(name) {
			names = append(names, name)
		}
	}
	if len(names) == 0 || run.Exit != (repo.Exit{}) || wroteResults(result.Outputs, dir) {
		return nil
	}
	found := fmt.Sprintf("wrote no file and only looked at %s, whose content is not in the package", someOf(names))
	for _, tool := range workflowTools {
		if slices.ContainsFunc(result.Read, func(file string) bool { return slices.Contains(tool.files, path.Base(file)) }) {
			return []repo.Caveat{{Kind: "idle", Detail: fmt.Sprintf("%s seems to have found nothing to do: it %s. To keep the computation, record `%s`",
				tool.name, found, tool.force)}}
		}
	}
	if out := run.Stream(1); out != nil && (out.Content.Size > 0 || out.Withheld) {
		return nil
	}
	return []repo.Caveat{{Kind: "idle", Detail: "the run seems to have done nothing: it printed nothing, " + found +
		". If it skips results that exist, remove them and record it again"}}
}

func wroteResults(outputs *repo.Node, dir string) (wrote bool) {
	outputs.Walk("/", func(file string, n *repo.Node) {
		wrote = wrote || n.Type != repo.TypeDir && !isBookkeeping(strings.TrimPrefix(file, dir))
	})
	return wrote
}

// isBookkeeping knows such things as .snakemake and .ninja_log.
func isBookkeeping(name string) bool {
	return strings.Contains("/"+name, "/.") || strings.HasPrefix(name, "_targets/meta/") || strings.Contains(name, "__pycache__/")
}

// someOf lists the first few names, and counts the rest.
func someOf(names []string) string {
	const shown = 3
	if len(names) <= shown {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
}
