//go:build stacks

package stacks

import (
	"os"
	"path/filepath"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

// withConda returns a world that has conda-forge's Python, MKL, numba, joblib and Julia first on PATH.
func withConda(t *testing.T) *rig.World {
	t.Helper()
	path := "PATH=" + filepath.Dir(rig.Binary())
	for _, env := range []string{"mkl", "julia"} {
		dir := filepath.Join(testenv.Repository(), ".tools", env, "bin")
		if _, err := os.Stat(dir); err != nil {
			testenv.Lacks(t, dir+" is missing; `make test-stacks` installs it with micromamba")
		}
		path += ":" + dir
	}
	w := rig.AsSelf(t)
	w.Env = append(w.Env, path+":/usr/bin:/bin")
	return w
}

func TestTheSourceBehindEachCacheIsKept(t *testing.T) {
	for source, c := range map[string]struct{ text, before, command string }{
		"m.py":        {"import numba\n@numba.njit(cache=True)\ndef f(): return 3", "", `python -c 'import m; print(m.f())'`},
		"src/part.jl": {"f() = 3", `echo 'module M; include("part.jl"); end' > src/M.jl; printf 'name="M"\nuuid="7876af07-990d-54b4-ab0e-23690620f79a"' > Project.toml`, `julia --project=. -e 'using M; M.f()'`},
		"m.scm":       {"(define-module (m))", "", `guile -L . -c '(use-modules (m))'`},
		"m.el":        {"(princ 3)", "emacs -Q --batch -f batch-byte-compile m.el", "emacs -Q --batch -L . -l m"},
	} {
		t.Run(filepath.Base(source), func(t *testing.T) {
			w := withConda(t)
			w.Run("mkdir src")
			w.Write(source, c.text)
			w.Run(c.before + "\n" + c.command + "; reprise record -n job -- " + c.command)
			w.Run("reprise extract job ../own --own; cmp " + source + " ../own/" + source)
		})
	}
}

func TestMKLRunsOnAnOlderProcessor(t *testing.T) {
	w := withConda(t)
	w.Run(`reprise record -n job -- python -c 'import numpy; a = numpy.ones((300, 300)); print((a @ a).sum())'`).Says("other processors")
	w.Run(`reprise show job | grep -E '^ +(numpy|mkl) ' | grep -c 'conda .*conda-forge'`).Prints("2\n")
	w.Run(`reprise ls job $(dirname $(which python))/../lib | grep -E 'libmkl_(def|mc3|avx2|avx512)\.'`).Says("def", "avx512").Omits("metadata only")
	w.Run("reprise run job --check -e MKL_ENABLE_INSTRUCTIONS=SSE4_2")
}

func TestJoblibRecordedOnOneCoreRunsOnMore(t *testing.T) {
	w := withConda(t)
	w.Write("job.py", "from joblib import Parallel, delayed\nprint(sum(Parallel(n_jobs=-1)(delayed(abs)(i) for i in range(10))))")
	w.Run("taskset -c 0 reprise record -n job -- python job.py; reprise run job --check").Prints("45\n45\n")
}

func TestWhatPipInstalledIsNamedAndKeptWhole(t *testing.T) {
	w := withConda(t)
	w.Write("setup.py", `import setuptools; setuptools.setup(name="lab-fit", version="0.3", py_modules=["fit", "spare"])`)
	w.Run(`echo 'import os' | tee fit.py > spare.py; python -m pip install -q --no-index --no-build-isolation --target ../lib .; cd ..
		PYTHONPATH=$PWD/lib reprise record -n job --whole-packages -- python -c 'import fit'`)
	w.Run("reprise show job | tr -s ' '").Says("lab-fit 0.3 pip ", "file://"+w.Work)
	w.Run("reprise run job -- python -c 'import spare'")
}

func TestSnakemakeWithNothingToDoDrawsAWarning(t *testing.T) {
	w := rig.AsSelf(t).Static()
	w.CopyFolder("testdata/snakemake", ".")
	w.Run("reprise record -n job -- snakemake --cores 1").Omits("nothing to do")
	w.Run("reprise record -n job -- snakemake --cores 1").Says("Warning: Snakemake seems to have found nothing to do", "--forceall")
}
