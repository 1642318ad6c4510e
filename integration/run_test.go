package integration

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

func TestCheckShowsWhatDiffers(t *testing.T) {
	w := begin(t)
	w.Write("job", `seq 100 > table; echo "value $V" >> table; echo "said $V"; echo same > same
		if [ $V = 1 ]; then echo > old; else echo > extra; fi; mkdir -p __pycache__ ~/.cache; echo $V | tee __pycache__/x ~/.cache/y > run.log; exit $V`)
	w.Try("V=1 reprise record -n job --ignore-output '*.log' -- sh job").Exits(1).Says("exit status 1")
	w.Run("reprise run job --check").Says("reproduced")
	w.Try("reprise run job").Exits(1).Says("job.out.2")
	w.Try("reprise run job --check -e V=2 -o out").Exits(3).Prints("said 2\n").
		Says("5 differences", "exit status is 2; recorded: 1", "-said 1\n    +said 2", "@@ -98,4 +98,4 @@", "-value 1\n    +value 2", "old is missing", "extra was not there").
		Omits("pycache", ".cache", "run.log", "/same")
	w.Run("ls -A out").Prints("extra\nrun.log\nsame\ntable\n")
	w.Try("reprise run job --check -e V=2 --json | jq -r '.differences[0].subject'").Exits(3).Prints("exit status\n")
}

func TestVerifyFindsARunThatDoesNotReproduce(t *testing.T) {
	w := begin(t)
	w.Run("reprise record -n same --verify -- sh -c 'echo once > f; cat f'; ls").Prints("once\nf\n").Says("reproduced")
	w.Try("reprise record -n random --verify -- sh -c 'od -N8 /dev/urandom > r'").Exits(3).Says("/r differs")
}

func TestOutputsGoWhereTheyShouldAndReplaceNothing(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		w.Run(`reprise record -n quiet -- true; reprise run quiet $ON; ls`).Prints("")
		w.Run(`reprise record -n job -- sh -c 'mkdir sub; echo a > sub/a; echo b > ../b'; rm -r sub ../b
		mkdir -p out/sub; echo mine > out/sub/a; reprise run job $ON -o out; cat out/sub/a out/sub/a.2 out/_root/$W/b`).Prints("mine\na\nb\n").Says("sub/a.2")
		w.Run(`echo typed | reprise run job $ON -o other -- sh -c 'read x; echo $x > new'; cat other/new`).Prints("typed\n")
	})
}

func TestAMissingFileIsNamedWithItsCure(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		w.Run(`mkdir data; for f in used statted unseen; do echo $f > data/$f; done
		reprise record -n job -- sh -c 'cat data/used; test -s data/statted'`)
		w.Try("reprise run job $ON -- cat data/statted").Exits(1).Prints("").Says("Input/output error", "data/statted is metadata only", "--whole", "--append")
		w.Try("reprise run job $ON -- cat data/unseen").Exits(1).Says("data/unseen was looked for, and was never recorded", "--whole")
		w.Try("reprise run job --engine tree -- cat data/statted").Exits(1).Prints("").Says("Permission denied")
		w.Run("reprise record -n job --whole data -- cat data/used; rm -r data; reprise run job $ON -- cat data/statted data/unseen").Prints("used\nstatted\nunseen\n")
	})
}

func TestWholePackagesKeepsWhatTheRunDidNotTouch(t *testing.T) {
	w := begin(t).Static()
	w.Run("reprise record -n job --whole-packages -- cat /dev/null; reprise run job -- seq 2").Prints("1\n2\n")
}

func TestAppendedRunsAreReplayedInOrder(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		w.Run(`seq 3 > in; echo tail > extra; mkdir d; echo moved > d/f
		reprise record -n job -- sh -c 'tac in > middle; ls; test -e later || true'
		reprise record -n job --append -- sh -c 'cat middle extra > final; rm middle; mv d e; cat e/f'`)
		w.Try("echo 4 >> in; reprise record -n job --append -- cat in").Exits(125).Says("conflicts with experiment/job@2", "/in has changed since")
		w.Try("touch later; reprise record -n job --append -- cat later").Exits(125).Says("/later exists now")
		w.Try("rm final; reprise record -n job --append -- test -e final").Exits(125).Says("/final has been removed")
		w.Run(emptyWork + "; reprise run job $ON --check; cat job.out/final; ls job.out").Prints("d\nextra\nin\nmiddle\nmoved\n3\n2\n1\ntail\ne\nfinal\n")
	})
}

func TestStdinIsTakenOnlyAsFarAsItIsRead(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		w.Run(`seq 3 | { reprise record -n none -- true; reprise record -n one -- sh -c 'read x; echo got $x'; cat; }`).Prints("got 1\n2\n3\n")
		w.Run("reprise run one $ON --check").Prints("got 1\n")
		w.Run(`seq 3 | { reprise run one $ON -- sh -c 'read x; echo got $x'; cat; }`).Prints("got 1\n2\n3\n")
	})
}

func TestStdoutBehavesAsItDoesNatively(t *testing.T) {
	w := begin(t)
	w.Run(`reprise record -n both -- sh -c 'for i in $(seq 200); do echo $i; echo $i >&2; done' 2>&1 | sed -n 1,400p | uniq | wc -l`).Prints("200\n")
	w.Run(`reprise run both --check 2>/dev/null | wc -l`).Prints("200\n")
	w.Try("reprise record -n closed -- yes | head -n 1").Exits(141).Prints("y\n")
	w.Run(`echo before > f; reprise record -n file -- sh -c 'test -f /dev/stdout && echo file' >> f; cat f; reprise run file --check`).Prints("before\nfile\nfile\n")
}

func TestSignalsReachTheProgramOnce(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		w.Write("job", `trap 'echo caught; n=1' TERM; : > box/up; until [ "$n" ]; do sleep 0.05; done; sleep 0.5; exit 7`)
		const await = "until test -e box/up; do sleep 0.05; done; rm box/up; "
		w.Try("mkdir box; reprise record -n job -- sh job & " + await + "kill $!; wait $!").Exits(7).Prints("caught\n")
		w.Try("set -m; reprise record -n job -- sh job & " + await + "kill -- -$!; wait $!").Exits(7).Prints("caught\n")
		w.Try("reprise run job $ON -M $PWD/box=box:rw & " + await + "kill $!; wait $!").Exits(7).Prints("caught\n")
	})
}

func TestWhatCannotBeKeptIsSaid(t *testing.T) {
	w := begin(t)
	w.Write("peers.py", `import socket, subprocess, sys
with socket.create_server(("127.0.0.1", 0)) as server, socket.socket(socket.AF_UNIX) as daemon:
    daemon.bind("daemon.sock"); daemon.listen()
    port = server.getsockname()[1]
    print("127.0.0.1:%d" % port, flush=True)
    subprocess.run(["reprise", "record", "-n", "net", "--", "python3", "-S", "-c", """import socket
socket.create_connection(("127.0.0.1", %d)); socket.socket(socket.AF_UNIX).connect("daemon.sock")
own = socket.create_server(("127.0.0.1", 0)); socket.create_connection(own.getsockname())""" % port], check=True)`)
	address := w.Run("python3 peers.py").Says("contacted 127.0.0.1:", "work/daemon.sock").Stdout
	w.Run(`reprise show net --json | jq -r '.runs[0].peers[] | select(.network == "inet").address'`).Prints(address)
	w.Run(`echo one > f; mkfifo ready go; { cat ready; echo other >> f; echo > go; } &
		reprise record -n race -- sh -c 'cat f; echo > ready; cat go'`).Says("/f was changed by another process", "/go was opened")
	w.Run("reprise record -n su -- " + testenv.Program(t, "su") + " --version").Says("su is setuid")
	w.Run("reprise record -n dev -- sh -c ': < /dev/fuse'").Says("/dev/fuse is a device")
}

func TestIOUringIsRefusedBothTimes(t *testing.T) {
	w := begin(t)
	w.Run(`reprise record -n ring --verify -- perl -e 'for (425, 464) { syscall($_, 0, 0, 0, 0, 0, 0); print "$!\n" }'`).
		Prints("Function not implemented\nFunction not implemented\n").Says("reproduced")
}

func TestShowLsAndDiffExplainPackages(t *testing.T) {
	w := begin(t)
	w.Run(`echo a > in; echo b > seen; reprise record -n job -m $'Figure 3\e[2J' --name-list names -- sh -c 'cat in > out; cat in; test -e seen'
		echo c > in; rm out; X=1 reprise record -n job -- sh -c 'cat in > out; cat in; test -e seen'`)
	w.Run("reprise show job@1").Says(`Figure 3\x1b[2J`, "METADATA ONLY", "/usr/bin/cat ×2", "coreutils", "libc6", "Linux ", "features").Omits("\x1b")
	w.Run("reprise ls job $PWD").Says(" in\n", "seen  (metadata only)").Omits("out")
	w.Run("reprise ls job --outputs -R --json | jq -r '.[-1].path'").Prints(w.Work + "/out\n")
	w.Run("grep $PWD/ names").Prints(w.Work + "/in|fullcopy\n" + w.Work + "/seen|metadatacopy\n")
	w.Try("reprise diff job@1 job").Exits(3).Says("$X", "standard output", "/work/in", "content", "/work/out").Omits("/usr/bin")
	w.Run("reprise diff job job@2").Prints("")
	w.Run("reprise extract job root; ls root/$PWD; cmp root/usr/bin/cat /usr/bin/cat").Says("Metadata only, and left out", "\nin\n")
	w.Run(`id=$(reprise show job@1 --json | jq -r .id); reprise show ${id:0:8} | head -n 1`).Prints("experiment/job@1\n")
	w.Run("reprise rm job; reprise record -n job -- true; reprise ls").Says("job@1", "job@3").Omits("job@2 ")
}

func TestExcludedFilesKeepOnlyTheirMetadata(t *testing.T) {
	w := begin(t)
	w.Run(`mkdir private; echo a > private/a; echo b > b.key; echo c > c
		reprise record -n job --exclude private --exclude '*.key' -- cat private/a b.key c; reprise extract job root; cd root/$PWD; find . -type f`).Says("\n./c\n").Omits("./b", "/a\n")
}

func TestDoctorTriesEverythingAndNamesTheFix(t *testing.T) {
	w := begin(t)
	w.Run("reprise doctor").Omits("FAILED").Says("ptrace", "seccomp", "user namespaces", "overlay", "FUSE", "for run: fuse")
	w.Run(`unshare -Ur sh -c 'echo 0 > /proc/sys/user/max_user_namespaces; reprise doctor'`).Says("missing user namespaces", "max_user_namespaces=", "ok      ptrace", "for run: redirect")
	w.Run(`unshare -Ur sh -c 'echo 0 > /proc/sys/user/max_user_namespaces; reprise record -n job -- echo recorded'`).Prints("recorded\n")
	w.Try("strace -f -o /dev/null reprise doctor").Exits(1).Says("FAILED  ptrace", "strace").Omits("Recording and running work")
}

func TestTheTreeEngineStandsInForFUSE(t *testing.T) {
	w := begin(t)
	w.Run("echo right > f; reprise record -n job -- cat f; reprise record -n other -- tac f; rm f")
	const engineWithoutFUSE = `unshare -Urm sh -c 'mount --bind /dev/null /dev/fuse; reprise run $0 --check --json' `
	w.Run(engineWithoutFUSE + "job | jq -r .engine").Prints("tree\n")
	// A copy would list the files in another order.
	w.Run("touch a b; reprise record -n lists -- ls -U > /dev/null; " + engineWithoutFUSE + "lists | jq -r .engine").Prints("redirect\n")
	w.Run(`rm -r ~/.cache/reprise/trees; for rank in 1 2 3 4; do reprise run job --engine tree > rank$rank & done; wait; cat rank?`).Prints("right\nright\nright\nright\n")
	w.Run(`f=$(echo ~/.cache/reprise/trees/*/root/$PWD/f); cp -p $f was; echo wrong > $f; touch -r was $f; reprise run job --engine tree`).Prints("right\n")
	w.Run(`REPRISE_CACHE_SIZE=1MB reprise run other --engine tree; ls -d ~/.cache/reprise/trees/*/ | wc -l`).Prints("right\n1\n")
}

func TestANewcomersSurprisesAreExplained(t *testing.T) {
	w := begin(t)
	w.Try("reprise show").Exits(2).Says("an argument is missing", "Usage: reprise show NAME")
	w.Try("reprise show a b").Exits(2).Says(`"b" is one argument too many`)
	w.Try("reprise record true").Exits(2).Says("--name is missing: name the package NAME")
	w.Try("reprise record -n stamp --verify -- sh -c 'date +%N > out; cat out > /dev/null'").Exits(3).Says("out differs", "--ignore-output ./out")
	w.Try("reprise run stamp -- cat out").Exits(1).Says("/out is an output, and another command starts from the state before")
}

func TestTheTreeEngineNeverDeliversItsOwnHoles(t *testing.T) {
	w := begin(t)
	w.Run("echo old > out; reprise record -n lab/over -- sh -c 'echo new > out'; reprise run over --engine tree -o o -- sh -c true; test ! -e o/out")
	w.Run("reprise run over --engine tree --check --discard -e A=b")
	w.Try("reprise run over -- sh -c 'read line < out'").Says("record -n lab/over --append")
}

func TestOutputsSurviveAFailureAfterTheRun(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		w.Run("reprise record -n says -- sh -c 'echo kept > out; echo said' | cat")
		w.Try("reprise run says $ON --check --ignore-output '['").Exits(125).Says("--ignore-output").Prints("")
		w.Try("reprise run says $ON > /dev/full").Exits(125).Says("the outputs are still in")
		w.Run("cat $REPRISE_SCRATCH/*/upper/$PWD/out").Prints("kept\n")
	})
}
