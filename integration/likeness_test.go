package integration

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
)

func TestAStreamThatIsAlsoOpenedIsOneFile(t *testing.T) {
	onEach(t, allEngines, func(w *rig.World) {
		w.Run(`echo data > in; reprise record -n link -- sh -c 'cp in /dev/stdout; echo more >> /dev/fd/1' > out; cat out; rm out
			reprise run link $ON --check; test ! -e link.out`).Prints("data\nmore\ndata\nmore\n")
		for _, redirection := range []string{"> log", "> log 2>&1", ">> log 2>&1"} {
			job := `sh -c 'echo one; echo two >&2; wc -l < log > count; echo three >> log' ` + redirection
			want := w.Run("rm -rf log count o; " + job + "; cat log count; rm log count").Stdout
			w.Run("reprise record -n named -- " + job + "; cat count; rm log count").Prints(want[len(want)-2:])
			w.Run("reprise run named $ON --check -o o; cat o/log o/count").Prints(want)
		}
	})
}

func TestAUsersGroupsAreThereAgain(t *testing.T) {
	t.Parallel()
	w := rig.AsRoot(t)
	const as = "setpriv --reuid 4242 --regid 4242 --groups 4243,4244 "
	w.Write("job", `id -G; echo x > f; chgrp 4243 f && echo changed; chgrp 5 f 2>&1; chown 5 f 2>&1; perl -e '$< = 5; print "$!\n"'`)
	want := w.Run("chown -R 4242 $W; "+as+"sh job; rm f").Says("4242 4243 4244", "not permitted").Stdout
	w.Run(as + "reprise record -n job -- sh job").Prints(want).Omits("Warning")
	for _, engine := range allEngines {
		w.Run("setpriv --reuid 4242 --regid 4242 --clear-groups reprise run job --check --discard --engine " + engine).Prints(want)
	}
	w.Run(as + "reprise record -n owner -- sh -c 'touch g; chgrp 4244 g; stat -c %g g'; " + as + "reprise run owner --check --discard").Prints("4244\n4244\n")
}

func TestRootKeepsItsRights(t *testing.T) {
	t.Parallel()
	w := rig.AsRoot(t)
	w.Run(`mkdir src; echo data > src/f; chmod 555 src; tar cf src.tar --owner 77 src; rm -r src; echo mine > private; chmod 600 private; mkdir -m 777 open`)
	for _, job := range []string{
		`tar xf src.tar; stat -c %u src/f`,
		`setpriv --reuid 77 --regid 88 --groups 99 sh -c 'id -u; id -G; cat private 2>&1; touch open/f; stat -c %u:%g open/f'`,
	} {
		w.Write("job", job)
		want := w.Run("reprise record -n job -- sh job").Says("77", "Warning", "redirect engine").Stdout
		w.Run("reprise run job --check --discard").Prints(want)
		w.Try("reprise run job --engine fuse --discard").Says("only the redirect engine repeats")
	}
}

func TestANestedSandboxIsAnnouncedAndRefusedPlainly(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		w.Run("reprise record -n job -- unshare -U echo inside").Says("Warning: the run made a namespace")
		w.Try("reprise run job $ON --check").Exits(3).Says("not permitted", "made a namespace").Omits("No space")
	})
}

func TestAFullScratchDiskIsNoVerdict(t *testing.T) {
	t.Parallel()
	w := rig.AsRoot(t)
	w.Run(`reprise record -n quiet -- sh -c 'head -c 9M /dev/zero > out 2> /dev/null'; rm out
		reprise record -n tidy -- sh -c 'head -c 9M /dev/zero > out || rm out'`)
	for _, engine := range allEngines {
		for _, name := range []string{"quiet", "tidy"} {
			w.Try(`unshare -m sh -c 'mount -t tmpfs -o size=4m none $REPRISE_SCRATCH; reprise run `+name+` --check --discard --engine `+engine+`'`).
				Exits(125).Says("could not run", w.Dir+"/scratch", "REPRISE_SCRATCH").Omits("did not reproduce")
		}
	}
}

func TestARunThatWasRecordedInTheBackgroundCanBeInterrupted(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		w.Run(`mkdir box; env --ignore-signal=TERM reprise record -n job -- sh -c ': > box/up; sleep ${LONG:-0}'; rm box/up`)
		w.Try(`reprise run job $ON -e LONG=1000 -M $PWD/box=box:rw & until test -e box/up; do sleep 0.05; done; kill $!; wait $!`).Exits(137)
	})
}
