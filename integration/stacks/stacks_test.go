//go:build stacks

// Package stacks holds the verdict of a check against small real analyses: each
// has to reproduce as it was recorded, and to differ with one input changed.
package stacks

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

func TestMain(m *testing.M) { rig.Main(m) }

// Each analysis lies in the folder of its name under testdata.
var analyses = []struct {
	name, command string
	input, change string   // a file, and a sed script for it
	equivalent    []string // outputs that have stamps
	changed       []string // outputs that the input decides
	// varying are the files in formats that no comparer knows, which the author has to leave out.
	varying []string
}{
	{name: "pandas", command: "/usr/bin/python3 analysis.py", input: "data.csv", change: "s/4.1/4.2/",
		equivalent: []string{"fit.pdf", "fit.svg", "means.csv.gz", "means.xlsx"},
		changed:    []string{"fit.pdf", "fit.svg", "fit.png", "means.csv.gz", "means.xlsx", "fit.json"}},
	{name: "jupyter", command: "/usr/bin/jupyter-nbconvert --to notebook --execute analysis.ipynb --output done.ipynb", input: "data.txt", change: "s/4.1/4.2/",
		equivalent: []string{"done.ipynb"}, changed: []string{"done.ipynb"}},
	{name: "snakemake", command: "/usr/bin/snakemake --cores 2", input: "b.txt", change: "s/7/8/",
		equivalent: []string{"total.txt.gz"}, changed: []string{"b.sum", "total.txt.gz"}},
	{name: "root", command: "root -l -b -q analysis.C", input: "masses.txt", change: "s/125.3/126.3/",
		equivalent: []string{"mass.root", "mass.pdf"}, changed: []string{"mass.root", "mass.pdf", "mass.png"}},
	{name: "pdflatex", command: "sh -c 'pdflatex -interaction=nonstopmode paper; pdflatex -interaction=nonstopmode paper'", input: "result.tex", change: "s/125.3/126.3/",
		equivalent: []string{"paper.pdf"}, changed: []string{"paper.pdf"}},
	{name: "r", command: "Rscript analysis.R", input: "data.csv", change: "s/4.1/4.2/",
		equivalent: []string{"fit.pdf"}, changed: []string{"fit.pdf", "fit.rds", "coefficients.csv"}},
	{name: "octave", command: "octave-cli --quiet analysis.m", input: "data.txt", change: "s/4.1/4.2/",
		equivalent: []string{"fit.mat", "fit.txt", "fit.h5"}, changed: []string{"fit.mat", "fit.txt", "fit.h5"}},
	{name: "gromacs", command: "sh simulate.sh", input: "md.mdp", change: "s/= 300/= 310/",
		equivalent: []string{"energy.xvg"}, changed: []string{"energy.xvg", "md.gro", "md.edr"},
		varying: []string{"./md.cpt", "./md.log", "./md.tpr", "./mdout.mdp"}},
}

func TestVerdicts(t *testing.T) {
	for _, a := range analyses {
		t.Run(a.name, func(t *testing.T) {
			w := rig.AsSelf(t).Static()
			w.CopyFolder(filepath.Join("testdata", a.name), ".")
			activate := ""
			if a.name == "root" {
				activate = "PATH=$PATH:" + rootPrograms(t) + "; "
			}
			// Stamps count seconds, and no run is that slow for sure.
			w.Run(activate + "reprise record -n job -- " + a.command + "; sleep 1")

			if len(a.varying) > 0 {
				w.Try(`reprise run job --check --discard --json | jq -r '.varying[]' | tee varying`).Exits(3).Prints(strings.Join(a.varying, "\n") + "\n")
				w.Run(`reprise amend job $(sed 's/^/--ignore-output /' varying)`)
			}
			again := w.Run("reprise run job --check --discard").Says("reproduced").Omits("nothing was compared", "itself failed")
			for _, output := range a.equivalent {
				again.Says("/" + output + " is equivalent")
			}

			w.Run("sed '" + a.change + "' " + a.input + " > ../changed")
			other := w.Try("reprise run job --check --discard -M $PWD/" + a.input + "=../changed").Exits(3).Omits("cannot be compared")
			for _, output := range a.changed {
				other.Says("/" + output + " differs")
			}
		})
	}
}

func rootPrograms(t *testing.T) string {
	dir := filepath.Join(testenv.Repository(), ".tools", "root", "bin")
	if _, err := os.Stat(dir); err != nil {
		testenv.Lacks(t, "ROOT is not installed; `make test-stacks` installs it")
	}
	return dir
}
