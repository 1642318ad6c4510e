package integration

import (
	"strings"
	"testing"

	"example.org/reprise/integration/internal/rig"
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

func TestARecordedCommandSeesTheRecordedCores(t *testing.T) {
	w := begin(t).Static()
	all := w.Run("nproc").Stdout
	if all == "1\n" {
		t.Skip("needs two cores")
	}
	const oneCore = `taskset -c $(sed -n 's/^Cpus_allowed_list:\s*\([0-9]*\).*/\1/p' /proc/self/status) `
	w.Run(oneCore + "reprise record -n one -- nproc; reprise record -n all -- nproc")
	for _, engine := range allEngines {
		w.Run("reprise run one --check --engine " + engine).Prints("1\n")
	}
	w.Try("reprise run one --check --all-cores").Exits(3).Prints(all).Says("had 1 core", "leave out --all-cores")
	w.Run("reprise run one -- nproc").Prints(all)
	w.Try(oneCore + "reprise run all --check").Exits(3).Says("only 1 can be used here")

	// A machine with a single processor.
	w.Write("count", "getconf _NPROCESSORS_ONLN; grep -c ^processor /proc/cpuinfo")
	w.Run(`echo 0 > ../online; unshare -rm sh -c 'mount --bind ../online /sys/devices/system/cpu/online; "$@"' - ` +
		oneCore + `reprise record -n small -- sh count`)
	for _, engine := range allEngines {
		w.Run("reprise run small --engine " + engine).Prints("1\n1\n")
	}
}

// cure returns the command in the first hint.
func cure(r rig.Result) string {
	_, hint, _ := strings.Cut(r.Says("Hint: ", "`reprise record").Stderr, "Hint: ")
	return strings.Split(hint, "`")[1]
}

func TestTheFirstHintCuresWhatTheRunLacked(t *testing.T) {
	w := begin(t).Static()
	w.Run(`mkdir 'my data'; echo 1 > 'my data/used'; echo 2 > 'my data/other'; reprise record -n job -- python3 -c 'print(open("my data/used").read())'`)
	for _, c := range []struct{ command, says string }{
		{`python3 -c 'import tempfile, colorsys; tempfile.mkdtemp()'`, "the run lacked files of libpython3"},
		{`python3 -c 'open("my data/other")'`, "my data/other was looked for"},
		{`python3 -c 'import subprocess; subprocess.run(["jq", "-n", "1"])'`, "the run lacked files of jq (/usr/bin/jq"},
	} {
		failed := w.Try("reprise run job --discard -- " + c.command).Exits(1).Says(c.says)
		if count := strings.Count(failed.Stderr, "Hint: "); count != 1 {
			t.Errorf("%s drew %d hints:\n%s", c.command, count, failed.Stderr)
		}
		w.Run(cure(failed))
		w.Run("reprise run job --discard -- " + c.command)
	}
}

func TestHintsLeadToAPackageThatRunsAnEditedScript(t *testing.T) {
	w := begin(t).Static()
	w.Run(`echo 'echo b a | cat' > job; reprise record -n job -- sh job; reprise extract job ../edit --own`)
	for _, c := range []struct{ script, says, prints string }{
		{"echo b a | cut -c1", "files of coreutils (/usr/bin/cut", "b\n"},
		{"echo c | gzip | gzip -d", "files of gzip (/usr/bin/gzip", "c\n"},
	} {
		w.Write("../edit/job", c.script)
		w.Run(cure(w.Try("reprise run job --edited ../edit").Exits(127).Says(c.says)))
		w.Run("reprise run job --edited ../edit").Prints(c.prints)
	}
}

func TestAProgramsOwnTemporaryFilesDrawNoHint(t *testing.T) {
	w := begin(t)
	w.Write("job", `for dir in /tmp /dev/shm .; do rm $(mktemp -p $dir); done; od -N8 /dev/urandom`)
	w.Run("reprise record -n job -- sh job")
	w.Try("reprise run job --check").Exits(3).Omits("Hint")
	w.Try("reprise run job -- sh -c 'sh job; exit 1'").Exits(1).Omits("Hint")
}

func TestAReviewerChangesALineWithTheCommandsThatShowGives(t *testing.T) {
	w := begin(t).Static()
	w.Run(`echo 'CUT = 3' > model.py; echo 10 > ../scale; chmod a-w model.py
		echo 'import model; open("result", "w").write(str(model.CUT * int(open("../scale").read())))' > an.py
		python3 an.py; rm result; reprise record -n job -- python3 an.py; rm -rf ./* ../scale`)
	extract, run, _ := strings.Cut(w.Run("reprise show job | grep '^  reprise '").Stdout, "\n")
	run = strings.TrimSpace(run)
	w.Run(extract + ">&2; cd work; find . -type f | sort").Prints("./_root" + w.Dir + "/scale\n./an.py\n./model.py\n")
	w.Run(run+" --check --discard").Says("nothing in work differs", "reproduced")

	// The same size and time, so that Python would trust its cache.
	w.Run("cp -p work/model.py old; echo 'CUT = 4' > work/model.py; touch -r old work/model.py")
	for _, engine := range allEngines {
		w.Run(run + " --engine " + engine + " -o " + engine + "; cat " + engine + "/result").Prints("40").Says("running with your model.py")
	}
	w.Run("echo 'from more import CUT' > work/model.py; echo 'CUT = 5' > work/more.py; echo 100 > work/_root/$W/scale; echo stale > work/result")
	w.Run(run + " -o new; cat new/result").Prints("500")
	w.Try("reprise run job --edited missing").Exits(125).Says("missing", "no such file", "--own")
}
