package integration

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

func TestHardCasesMatchTheBareKernel(t *testing.T) {
	t.Parallel()
	for name, s := range loadScenarios(t, "hardcases.txtar") {
		t.Run(name, func(t *testing.T) { rig.AsBoth(t, s.check) })
	}
}

// Kernels before 6.6, and arm64, record this way.
func TestHardCasesWithoutNotifications(t *testing.T) {
	t.Parallel()
	scenarios := loadScenarios(t, "hardcases.txtar")
	for _, name := range []string{"changed-inputs", "renamed-directories", "symlinks", "interpreters", "interrupted-calls"} {
		t.Run(name, func(t *testing.T) {
			w := begin(t)
			w.Env = append(w.Env, "REPRISE_TRACE=ptrace")
			s := *scenarios[name]
			s.engines = "fuse"
			s.check(w)
		})
	}
}

func TestHardCasesUnderTheTreeEngine(t *testing.T) {
	t.Parallel()
	scenarios := loadScenarios(t, "hardcases.txtar")
	for _, name := range []string{"changed-inputs", "renamed-directories", "hard-links", "symlinks", "interpreters", "odd-names", "outputs-are-not-inputs"} {
		t.Run(name, func(t *testing.T) {
			s := *scenarios[name]
			s.engines = "tree"
			s.check(begin(t))
		})
	}
}

func TestRealSoftwareMatchesTheBareKernel(t *testing.T) {
	t.Parallel()
	for _, program := range []string{"Rscript", "javac", "node", "perl", "git", "sqlite3", "tcsh", "gfortran", "mpirun"} {
		testenv.Program(t, program)
	}
	for name, s := range loadScenarios(t, "software.txtar") {
		t.Run(name, func(t *testing.T) { s.check(begin(t).Static()) })
	}
}
