package integration

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

const archiveSize = `du -sb --exclude=index $REPRISE_ARCHIVE | cut -f1`

// reproduces records a command, removes its files, and re-runs it from a copy of the archive.
func reproduces(w *rig.World, command string, outputs string) {
	w.Helper()
	recorded := w.Run("reprise record -n job -- "+command).Says("Recorded experiment/job@1", "is new in the archive", "Next: reprise run job --check")
	sums := w.Run("sha256sum " + outputs).Stdout
	w.Run(emptyWork + "; cp -r $REPRISE_ARCHIVE ../copy; rm -r $REPRISE_ARCHIVE")
	w.Run("reprise run -a ../copy job --check").Prints(recorded.Stdout).Says("reproduced")
	w.Run("cd job.out; sha256sum " + outputs).Prints(sums)
}

func TestAnAnalysisReproduces(t *testing.T) {
	rig.AsBoth(t, func(w *rig.World) {
		for _, name := range []string{"fit.py", "events.csv"} {
			w.Copy(filepath.Join(testenv.Repository(), "examples/spectrum", name), name)
		}
		reproduces(w.Static(), "python3 fit.py", "result.txt spectrum.png")
	})
}

func TestABuildReproduces(t *testing.T) {
	rig.AsBoth(t, func(w *rig.World) {
		w.Write("Makefile", "all: hello\n\t./hello\nhello: hello.o name.o\n")
		w.Write("hello.c", "#include <stdio.h>\nextern char name[];\nint main(void) { puts(name); }\n")
		w.Write("name.c", `char name[] = "world";`)
		reproduces(w.Static(), "make", "hello hello.o name.o")
	})
}

func TestAPipelineReproduces(t *testing.T) {
	rig.AsBoth(t, func(w *rig.World) {
		w.Run("seq 5000 | rev > numbers")
		reproduces(w, `sh -c 'sort numbers | cut -c1 | uniq -c | tee counts | awk "{ print \$2 }"'`, "counts")
	})
}

func TestRecordingAgainAddsAlmostNothing(t *testing.T) {
	rig.AsBoth(t, func(w *rig.World) {
		const total = `du -sb $REPRISE_ARCHIVE | cut -f1`
		const record = "reprise record -n sum -- sh -c 'sha256sum data > sum'"
		w.Static().Run("head -c 200M /dev/urandom > data; sleep 0.1; " + record)
		first := w.Run(total).Number()
		w.Run(record)
		second := w.Run(total).Number()
		w.Run("head -c 1K /dev/urandom >> data; " + record)
		third := w.Run(total).Number()
		if first < 200<<20 || second-first > first/100 || third-second > 5<<20 {
			w.Errorf("the archive grew to %d, %d and %d bytes", first, second, third)
		}
		w.Run("mv sum want; rm data; reprise run sum --check; cmp want sum.out/sum; reprise run sum@2 --check")
	})
}

func TestTheRecoverScriptNeedsNoReprise(t *testing.T) {
	rig.AsBoth(t, func(w *rig.World) {
		w.Run(`mkdir -p src/d/empty; cd src; head -c 5M /dev/urandom > big; : > none; echo x > $'odd \xff\n'; echo y > -n; ln big d/same
			ln -s 'no where' link; mkfifo fifo; chmod 750 d; touch -d '1960-01-01 00:00:00.25' none; cd ..
			reprise add -n tree src; reprise record -n job -- cp src/big copy; rm -r $REPRISE_ARCHIVE/index`)
		const list = `find . -mindepth 1 -printf '%p %y %m %T@ %l %n\0' | sort -z`
		w.Run("PATH=/usr/bin:/bin; sh $REPRISE_ARCHIVE/recover.sh").Prints("data/tree@1\nexperiment/job@1\n")
		w.Run("PATH=/usr/bin:/bin; sh $REPRISE_ARCHIVE/recover.sh tree got; sh $REPRISE_ARCHIVE/recover.sh experiment/job@1 job")
		w.Run("cd got/rootfs; " + list).Prints(w.Run("cd src; " + list).Stdout)
		w.Run("diff -r --no-dereference -x fifo src got/rootfs; cmp src/big job/outputs/$PWD/copy; cmp /usr/bin/cp job/rootfs/usr/bin/cp")
		w.Run(`h=$(echo y | sha256sum | cut -c1-64); echo z | zstd -f > $REPRISE_ARCHIVE/objects/${h:0:2}/${h:2}.zst`)
		w.Try("sh $REPRISE_ARCHIVE/recover.sh tree damaged").Exits(1).Says("-n: damaged")
		w.Run("test ! -e damaged/rootfs/-n; cmp src/big damaged/rootfs/big")
	})
}

// noProcesses fails while any process of the world's is left.
const noProcesses = `for p in $(grep -lsF "W=$W" /proc/[0-9]*/environ | cut -d/ -f3); do
	case $(cat /proc/$p/comm 2>/dev/null) in reprise | exe | sleep | sh | cksum) exit 1 ;; esac; done`

func TestAKilledRecordingLosesNothingAndLeavesNothing(t *testing.T) {
	rig.AsBoth(t, func(w *rig.World) {
		w.Static().Run("echo kept > f; reprise record -n first -- cat f")
		random := rand.New(rand.NewPCG(1, 2))
		for round := range 20 {
			script := "cksum data > out"
			if round%4 == 0 {
				script += "; setsid sleep 1000 & sleep 1000"
			}
			w.Run(fmt.Sprintf(`head -c 20M /dev/urandom > data
				reprise record -n job -- sh -c '%s' & sleep 0.%03d; kill -9 $! || true; wait`, script, random.IntN(250)))
			w.Eventually(noProcesses)
			w.Run("reprise run first --check").Prints("kept\n")
		}
		w.Run(`reprise record -n job -- cksum data; reprise gc; rm data
			for name in $(reprise ls --json | jq -r '.[].name'); do reprise run $name --check; done
			ls $REPRISE_ARCHIVE/tmp`).Says("sweep.lock\n")
		w.Run("find $REPRISE_ARCHIVE/tmp -mindepth 1 ! -name '*.lock' ! -name remote").Prints("")
	})
}

func TestAKilledRunLeavesNothing(t *testing.T) {
	w := begin(t)
	w.Run(`reprise record -n job -- sh -c 'setsid sleep 0'; mkdir seen
		reprise run job -M /seen=seen:rw -- sh -c 'setsid sleep 1000 & : > /seen/up; sleep 1000' &
		until test -e seen/up; do sleep 0.05; done; kill -9 $!; wait`)
	w.Eventually(noProcesses)
	w.Run("reprise run job; ls ../scratch").Prints("")
}

func TestRecordingsRunsAndGCShareAnArchive(t *testing.T) {
	w := begin(t).Static()
	w.Run(`head -c 8M /dev/urandom > shared; reprise record -n base -- cksum shared
		worker() { for i in 1 2 3 4 5 6; do
			seq $1 ${i}00000 > in$1; reprise record -n job$1 -- cksum shared in$1; reprise record -n same -- true
			reprise run job$1 --check; reprise rm job$1
		done; }
		worker 1 & a=$!; worker 2 & b=$!; worker 3 & c=$!
		reprise rm base; while kill -0 $a 2>/dev/null; do reprise gc; done; wait $a; wait $b; wait $c`)
	w.Run("reprise ls --json | jq length").Prints("18\n")
}

func TestGCSparesARunWhoseNameIsRemoved(t *testing.T) {
	w := begin(t)
	w.Run(`head -c 80M /dev/urandom > data; want=$(cksum data); mkdir box; mkfifo box/go box/up
		$W/../static/reprise record -n job -- sh -c 'cksum data'
		reprise run job -M /box=box:rw -- sh -c ': > /box/up; read _ < /box/go; cksum data' > got &
		cat box/up; reprise rm job; reprise gc; echo > box/go; wait $!; test "$(cat got)" = "$want"`).Says("Deleted 0 objects")
	w.Run("reprise gc; find $REPRISE_ARCHIVE/objects -type f | wc -l").Says("\n0\n")
}

func TestBadInputGetsOneClearMessage(t *testing.T) {
	w := begin(t)
	w.Run(`reprise record -n higgs -- true; reprise add -n higgs2 .; reprise add -n twice .; reprise record -n twice -- true
		mkdir locked other newer; touch other/thesis.tex; chmod 555 locked; echo 'reprise archive format 2' > newer/format
		printf '#!/bin/sh\r\necho\r\n' > crlf; chmod +x crlf; touch plain`)
	for _, c := range []struct {
		command string
		status  int
		says    string
	}{
		{"run higs", 125, "did you mean experiment/higgs?"},
		{"show higgs@7", 1, "did you mean experiment/higgs@1?"},
		{"show twice", 1, "could mean data/twice or experiment/twice"},
		{"run higgs2", 125, "no recorded command"},
		{"run higgs -- nothing", 125, "nothing is not in the package"},
		{"run higgs -o locked/out", 125, "permission denied"},
		{"run higgs -M /x=missing", 125, "does not exist"},
		{"run higgs --engine fast", 2, "fuse, tree or redirect"},
		{"run higgs --check -- true", 2, "no other command"},
		{"record -n x -- nothing", 125, "nothing: command not found"},
		{"record -n x -- ./plain", 125, "permission denied"},
		{"record -n x -- ./crlf", 125, "CRLF"},
		{"record -n x --whole missing -- touch ran", 125, "missing: no such file or directory; check the path after --whole"},
		{"record -n x --append -- touch ran", 125, "no such package"},
		{"record -n 'a b' -- touch ran", 2, "not allowed"},
		{"record -n ../x -- touch ran", 2, "bad name"},
		{"record -- touch ran", 2, "--name is missing"},
		{"record -n x", 2, "give the command"},
		{"record -a locked -n x -- touch ran", 125, "cannot write to the archive"},
		{"record -a other -n x -- touch ran", 125, "not a reprise archive"},
		{"record -a newer -n x -- touch ran", 125, "install a newer reprise"},
		{"ls -a newer", 1, "format 2"},
		{"ls higgs /nowhere", 1, "has no /nowhere"},
		{"add -n x missing", 1, "no such file"},
		{"extract higgs other", 1, "not empty"},
		{"rm higgs nothing", 1, "no such package"},
		{"umount other", 1, "not a reprise mount"},
		{"mount $REPRISE_ARCHIVE/..", 1, "over or within the archive"},
		{"rekord", 2, "record"},
	} {
		w.Try("reprise "+c.command).Exits(c.status).Says("reprise: ", c.says).Prints("").Omits("goroutine")
	}
	w.Run("test ! -e ran; reprise ls --json | jq length; ls other").Prints("4\nthesis.tex\n")
}

func TestAFullArchiveLosesNothingAndLetsTheProgramFinish(t *testing.T) {
	t.Parallel()
	w := rig.AsRoot(t)
	w.Run("mkdir $REPRISE_ARCHIVE; mount -t tmpfs -o size=12m tmpfs $REPRISE_ARCHIVE")
	defer w.Run("umount $REPRISE_ARCHIVE")
	w.Run("echo kept > f; reprise record -n first -- cat f; head -c 20M /dev/urandom > data")
	w.Try("reprise record -n big -- sh -c 'cat data > copy; echo finished'").Exits(125).Prints("finished\n").Says("is full", "reprise gc")
	w.Try("reprise add -n big data").Exits(1).Says("is full")
	w.Run("cmp data copy; reprise run first --check; reprise record -n second -- cat f; reprise ls --json | jq length").Says("kept\nkept\n2\n")
}

func TestAReadOnlyArchiveWorksWithoutItsIndex(t *testing.T) {
	w := begin(t)
	w.Run(`echo x > f; reprise record -n job -- cat f; rm -r $REPRISE_ARCHIVE/{index,tmp}; chmod -R a-w $REPRISE_ARCHIVE
		reprise run job --check; reprise extract job out; reprise show job`).Says("reproduced", "cat f")
}

func TestABrokenIndexIsReplaced(t *testing.T) {
	w := begin(t).Static()
	w.Run(`head -c 9M /dev/urandom > f; sleep 0.1; reprise record -n job -- cksum f
		for part in $REPRISE_ARCHIVE/index/db/*; do head -c 99 /dev/urandom > $part; done
		reprise record -n job --verify -- cksum f; reprise reindex`).Says("reproduced", "Indexed")
}

func TestTheStatCacheNoticesEveryChange(t *testing.T) {
	w := begin(t).Static()
	w.Run(`head -c 9M /dev/urandom > f; touch -d 2020-01-01 f; sleep 0.1; reprise record -n job -- cksum f
		printf changed | dd of=f conv=notrunc status=none; touch -d 2020-01-01 f; sleep 0.1
		reprise record -n job --verify -- cksum f`).Says("reproduced")
	// Recording the same content again heals it.
	w.Run(`for o in $(find $REPRISE_ARCHIVE/objects -size +700k -type f | head -n 4); do printf rot | dd of=$o seek=99 bs=1 conv=notrunc status=none; done`)
	w.Try("reprise extract job@2 a && reprise extract job@1 b").Exits(3).Says("damaged")
	w.Run("reprise record -n job --verify -- cksum f").Says("reproduced")
}

func TestTheDefaultArchiveIsPrivateAndMadeByTheFirstWrite(t *testing.T) {
	w := begin(t)
	w.Run(`unset REPRISE_ARCHIVE; reprise ls; ls -A ~; reprise record -n job -- true; stat -c %a ~/.local/share/reprise`).Prints("700\n")
}
