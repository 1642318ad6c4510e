package integration

import (
	"strings"
	"testing"

	"example.org/reprise/internal/host/testenv"
)

func TestPythonsSourcesAreKeptThoughItReadsTheirCaches(t *testing.T) {
	w := begin(t).Static()
	testenv.Program(t, "python3")
	w.Run(`echo 'CUT = 3' > model.py; echo 'DRAFT = 1' > draft.py; echo 'import model, json; print(model.CUT)' > an.py
		python3 an.py; ls __pycache__/model.*; reprise record -n job -- python3 an.py`)
	w.Run(`reprise extract job ../root; cmp model.py ../root/$PWD/model.py; test ! -e ../root/$PWD/draft.py`)
	// A plain copy has no metadata-only files, and Python must start in it all the same.
	w.Run(`unshare -r /usr/sbin/chroot ../root /usr/bin/python3 $PWD/an.py 2>&1`).Prints("3\n")
}

func TestALibrarysBuildsForOtherProcessorsAreKept(t *testing.T) {
	w := begin(t)
	w.Run(`for dir in lib lib/glibc-hwcaps/x86-64-v{2,4}; do
			mkdir -p $dir; echo "char *f(void) { return \"$dir\"; }" | gcc -shared -fPIC -xc - -o $dir/libf.so.1.0; ln -s libf.so.1.0 $dir/libf.so.1
		done
		echo 'int puts(char *); char *f(void); int main(void) { puts(f()); }' | gcc -w -xc - -o p -Llib -l:libf.so.1 -Wl,-rpath,$PWD/lib
		reprise record -n job -- ./p`).Says("2 files", "that other processors would load")
	w.Run(`reprise run job -e GLIBC_TUNABLES=glibc.cpu.hwcaps=-SSE4_2`).Prints("lib\n")
}

func TestShowNamesTheSoftwareThatTheAuthorInstalled(t *testing.T) {
	w := begin(t).Static()
	for _, program := range []string{"R", "node", "git"} {
		testenv.Program(t, program)
	}
	w.Run(`mkdir -p ../fit/R ../lib node_modules/plot
		printf 'Package: fit\nVersion: 0.3\nRepository: CRAN\n' > ../fit/DESCRIPTION; echo 'export(f)' > ../fit/NAMESPACE
		echo 'f <- function() 1' > ../fit/R/f.R; R CMD INSTALL -l ../lib ../fit
		echo '{"name": "plot", "version": "2.0.1"}' > node_modules/plot/package.json; echo 1 | tee node_modules/plot/{index,bold}.js
		echo 'R_LIBS=../lib Rscript -e "fit::f()"; node -e "require(\"plot\")"' > job
		git init -q; git add job; git -c user.name=a -c user.email=a@example.org commit -qm 1
		reprise record -n job --whole-packages -- sh job`)
	w.Run(`reprise show job | tr -s ' '`).Says("fit 0.3 R ", "CRAN", "plot 2.0.1 npm ", "no changes",
		"work "+w.Run("git rev-parse HEAD").Stdout[:12]+" git 1 file")
	w.Run(`reprise run job -- node -p 'require("plot/bold")'`).Prints("{}\n")
}

func TestRecordSaysWhatWholePackagesWouldAdd(t *testing.T) {
	w := begin(t).Static()
	said := w.Run(`reprise record -n job -- true 2>&1 | sed -n 's/.*--whole-packages would add \([0-9]*\)\.[0-9] MiB.*/\1/p'`).Number()
	w.Run(`reprise record -n whole --whole-packages -- true`).Omits("would add")
	size := func(name string) int64 {
		return w.Run("reprise show --json " + name + " | jq .inputs.totals.stored.bytes").Number()
	}
	if added := (size("whole") - size("job")) >> 20; added < said-1 || added > said+1 {
		t.Errorf("record said %d MiB, and the flag added %d", said, added)
	}
}

func TestARunThatDidNothingDrawsAWarning(t *testing.T) {
	w := begin(t)
	w.Write("Makefile", strings.Join([]string{"n.txt: in.txt", "\twc -l < in.txt > n.txt", ""}, "\n"))
	w.Run(`seq 10 > in.txt; reprise record -n job -- make`).Omits("Warning")
	w.Run(`reprise record -n job -- make`).Says("Warning: make seems to have found nothing to do", "in.txt", "make -B")
	w.Run(`reprise record -n job -- make -B`).Omits("Warning")
	w.Run(`reprise record -n job -- sh -c 'test -e n.txt || wc -l < in.txt > n.txt'`).Says("seems to have done nothing", "n.txt")
	w.Run(`reprise record -n job -- ls -l in.txt`).Omits("Warning")
}
