package integration

import (
	"strings"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

const solved = "total 100, next 20, step 2, on this node 100\n"

// beginJob returns a world with the command `launch N COMMAND...`. Launchers listen
// on every interface, so it runs them in a network namespace with only loopback.
func beginJob(t *testing.T, mpi string) *rig.World {
	testenv.Program(t, "mpirun."+mpi)
	testenv.Program(t, "ip")
	w := begin(t)
	w.CopyFolder("testdata/ranks", ".")
	w.Run("mkdir $W/bin")
	w.Write("../bin/launch", `#!/bin/sh
		exec unshare --map-current-user --net --keep-caps sh -c 'ip link set lo up && exec setpriv --inh-caps -all --ambient-caps -all "$@"' - \
			timeout -k 5 600 mpirun.`+mpi+` -n "$@"`)
	w.Env = append(w.Env, strings.Replace(w.Env[0], "PATH=", "PATH="+w.Dir+"/bin:", 1),
		"OMPI_MCA_rmaps_base_oversubscribe=1", "OMPI_MCA_mpi_yield_when_idle=1", "OMPI_MCA_orte_tmpdir_base="+w.Dir+"/scratch")
	return w
}

func TestAJobRunsAgainUnderItsLauncher(t *testing.T) {
	t.Parallel()
	for mpi, engine := range map[string]string{"openmpi": "fuse", "mpich": "tree"} {
		t.Run(mpi, func(t *testing.T) {
			w := beginJob(t, mpi)
			w.Run("mpicc."+mpi+" -o solver solver.c; sh inputs.sh; launch 4 reprise record -n job --ranks -- ./solver").
				Prints(solved).Says("a job of 4 ranks", "Next: mpirun -n 4 reprise run job --ranks --check").Omits("Warning")
			w.Run("reprise show job").Says("a job of 4 ranks, recorded on 1 node")

			again := w.Run("rm *; launch 4 reprise run job --ranks --check --engine "+engine).Prints(solved).Says("reproduced on 4 ranks", "7 output files")
			if strings.Count(again.Stderr, "reproduced") != 1 {
				t.Errorf("there is more than one verdict:\n%s", again.Stderr)
			}
			w.Run("ls -A; cat job.out/log job.out/step").Prints("job.out\n0\n1\n2\n3\n2\n")
			w.Try("echo 5 > other; launch 4 reprise run job --ranks --check -M $PWD/in.3=other").Exits(3).Says("did not reproduce", "part.3 differs")
		})
	}
}

// These ranks wait for each other's files, so each meets some that are not the job's inputs.
func TestWhatOneRankMakesIsNoInputOfAnother(t *testing.T) {
	w := beginJob(t, "mpich")
	w.Write("job", `#!/bin/sh
		await() { until test -e $1; do sleep 0.05; done; }
		case $PMI_RANK in
		0) cat changed; md5sum big; mkdir made; echo new > made/file; mv old renamed; rm removed; echo after > changed; touch first
			await second; cat made/more;;
		1) await first; cat changed made/file renamed/kept; md5sum big; ls; echo more > made/more; touch second;;
		esac`)
	const inputs = "echo before > changed; seq 100000 > big; mkdir old; echo kept > old/kept; echo gone > removed; "
	w.Run(inputs + "launch 2 reprise record -n job --ranks -- ./job").Omits("Warning")
	w.Run("reprise extract job $W/inputs; cd $W/inputs$PWD; ls; cat changed old/kept; seq 100000 | cmp - big").
		Omits("made", "first", "second", "renamed").Says("before\nkept\n")
	w.Run("rm -r *; launch 2 reprise run job --ranks --check").Says("after\nnew\nkept\n", "reproduced on 2 ranks")
	w.Run("reprise export job --format bundle -o $W/bundle; rm -r *; launch 2 $W/bundle --ranks --check").Says("reproduced on 2 ranks")
	w.Run("reprise gc; reprise scrub; reprise export job --format bagit -o $W/job.tar.zst; reprise import -a $W/other $W/job.tar.zst")
	w.Run("rm -r *; launch 2 reprise run -a $W/other job --ranks --check").Says("reproduced on 2 ranks")
}

func TestARankThatDiesLeavesNoPackage(t *testing.T) {
	w := beginJob(t, "mpich")
	const record = `launch 2 reprise record -n job --ranks -- sh -c 'echo $PMI_RANK > out.$PMI_RANK; test $PMI_RANK = 0 || `
	w.Try(record+"kill -SEGV $$'").Says("rank 1 was killed by signal 11", "nothing was recorded").Omits("Recorded")
	w.Try(record + "kill -KILL $PPID'").Omits("Recorded")
	w.Run("reprise ls --json | jq length; reprise scrub >&2").Prints("0\n")

	// A job whose ranks all come to an end is whole, though one has failed. It also clears what the killed one left.
	w.Try(record + "exit 5'").Exits(5).Says("Recorded experiment/job@1")
	w.Run("ls -A $REPRISE_ARCHIVE").Omits(".reprise-job")
	w.Run("launch 2 reprise run job --ranks --check").Says("reproduced on 2 ranks")
}

func TestAJobWhoseRankFailsInARerunStillGetsItsVerdict(t *testing.T) {
	w := beginJob(t, "openmpi")
	w.Run("mpicc.openmpi -o solver solver.c; sh inputs.sh; launch 2 reprise record -n job --ranks -- ./solver")
	w.Try("launch 2 reprise run job --ranks --check -e FAIL=exit").Says("did not reproduce", "exit status of rank 1 is 5", "rank 0 was stopped")
	w.Run("ls -A").Omits(".reprise-job")
}

func TestAJobHasToBeStartedAsItWasRecorded(t *testing.T) {
	w := beginJob(t, "mpich")
	w.Run("launch 2 reprise record -n job --ranks -- echo hello; reprise record -n single -- true")
	const advice = "`mpirun -n 2 reprise run experiment/job@1 --ranks`"
	w.Try("launch 3 reprise run job --ranks").Says("a job of 2 ranks, and the launcher has started 3", advice).Prints("")
	w.Try("reprise run job").Exits(125).Says("a job of 2 ranks", advice)
	w.Try("reprise run job --ranks").Exits(125).Says("no launcher", advice)
	w.Try("launch 2 reprise run single --ranks").Says("was not recorded as a job of ranks")
	w.Try("launch 2 reprise run job --ranks --engine redirect").Says("need the fuse or the tree engine")
	w.Try("reprise record -n job --ranks -- true").Exits(125).Says("start reprise under mpirun or srun")
	w.Try("reprise record -n job --append -- true").Exits(125).Says("no run can be added")
	w.Try("launch 1 reprise record -n a --ranks -- true : -n 1 reprise record -n b --ranks -- true").Says("all ranks need the same")
	w.Try("reprise export job --format bundle -o job.run; ./job.run").Exits(125).Says("`mpirun -n 2 ./job.run --ranks`")
	w.Run("launch 2 reprise record -n apart -- true").Says("has started 2 ranks, and each is recorded on its own")
	w.Run("reprise run job -- echo alone").Prints("alone\n")
}
