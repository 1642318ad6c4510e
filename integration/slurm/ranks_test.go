//go:build slurm

package slurm

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
)

const (
	layout = " -N 2 -n 4 --ntasks-per-node 2 "
	srun   = "timeout -k 5 60 srun" + layout
	pmix   = srun + "--mpi=pmix "
	pmi2   = srun + "--mpi=pmi2 "
	salloc = "salloc -Q" + layout + "timeout -k 5 60 "

	// The reader has none of the author's files.
	author = "cd $W/job; rm -rf *; sh ../work/inputs.sh; "
	reader = "rm -rf $W/job/*; cd $W/reader; rm -rf *; "
	solved = "total 100, next 20, step 2, on this node 30\n"
)

func TestJobsOfTwoNodes(t *testing.T) {
	w := twoNodes(t)
	// The nodes have fewer real processors than ranks.
	w.Env = append(w.Env, "OMPI_MCA_mpi_yield_when_idle=1", "OMPI_MCA_hwloc_base_binding_policy=none")
	w.CopyFolder("../testdata/ranks", ".")
	w.Run("for mpi in openmpi mpich; do mpicc.$mpi -o $mpi solver.c; done; mkdir $W/job $W/reader")
	run := func(name string, test func(*rig.World)) {
		t.Run(name, func(t *testing.T) {
			sub := *w
			sub.TB = t
			test(&sub)
		})
	}
	run("srun with PMIx", func(w *rig.World) { solves(w, pmix, "openmpi") })
	run("srun with PMI-2", func(w *rig.World) { solves(w, pmi2, "mpich") })
	run("Open MPI's mpirun", func(w *rig.World) { solves(w, salloc+"mpirun.openmpi ", "openmpi") })
	run("MPICH's mpirun", func(w *rig.World) { solves(w, salloc+"mpirun.mpich ", "mpich") })
	run("another layout", movesFromOneNodeToTwo)
	run("failures", fails)
	run("mpi4py", smoothsAField)
	run("HPC Challenge", runsHPCC)
}

func solves(w *rig.World, launcher, mpi string) {
	w.Run(author + launcher + "reprise record -n job --ranks -- ../work/" + mpi + " /tmp/local.%d").
		Prints(solved).Says("a job of 4 ranks").Omits("Warning")
	w.Run("reprise show job").Says("recorded on 2 nodes", "shared\n    "+w.Dir+"/job\n", "for itself\n    /tmp\n")
	w.Run(srun + "sh -c 'rm -f /tmp/local.*'")
	for _, engine := range []string{"fuse", "tree"} {
		w.Run(reader+launcher+"reprise run job --ranks --check --engine "+engine).
			Prints(solved).Says("reproduced on 4 ranks", "11 output files").Omits("warning")
		w.Run("cd $W/reader; ls -A . ../job; cat job.out/log job.out/_root/tmp/local.3").Prints(".:\njob.out\n\n../job:\n0\n1\n2\n3\n40\n")
	}
	w.Run(srun + "find /tmp /dev/shm -maxdepth 1 -name 'local.*' -o -name 'reprise-run*'").Prints("")
}

func movesFromOneNodeToTwo(w *rig.World) {
	const ring = ` sh -c 'echo $SLURM_PROCID > /tmp/ring.$SLURM_PROCID; until test -s /tmp/ring.$(((SLURM_PROCID + 2) % 4)); do sleep 0.1; done'`
	w.Run(author + "srun -N 1 -n 4 --mpi=pmix reprise record -n ring --ranks --" + ring + "; srun -N 2 sh -c 'rm -f /tmp/ring.*'")
	// The ranks shared /tmp then, so they do now.
	w.Run(reader+pmix+"reprise run ring --ranks --check").Says("not spread over the nodes as when recorded", "reproduced on 4 ranks", "4 output files")
}

func fails(w *rig.World) {
	w.Try(author+"FAIL=crash "+pmix+"reprise record -n broken --ranks -- ../work/openmpi").Says("rank 3 was killed by signal 11", "nothing was recorded")
	w.Try(author + "FAIL=recorder " + pmix + "reprise record -n broken --ranks -- ../work/openmpi").Omits("Recorded")
	w.Run("reprise ls").Omits("broken")

	w.Run(author + pmix + "reprise record -n whole --ranks -- ../work/openmpi")
	w.Try(reader + "srun -N 2 -n 3 --mpi=pmix reprise run whole --ranks").Exits(125).Says("a job of 4 ranks, and the launcher has started 3")
	w.Try(reader+"echo 5 > other; "+pmix+"reprise run whole --ranks --check -M $W/job/in.3=other").
		Exits(3).Says("total 110", "did not reproduce", "part.3 differs")
}

func smoothsAField(w *rig.World) {
	w.Run(author + `python3 -c 'import numpy; numpy.save("start.npy", numpy.arange(80000.).reshape(400, 200))'`)
	w.Run("cd $W/job; " + pmix + "reprise record -n field --ranks -- python3 ../work/field.py").Prints("a 3199960000.0\n")
	w.Run(reader + pmix + "reprise run field --ranks --check").Prints("a 3199960000.0\n").Says("reproduced on 4 ranks")
}

// Its report is mostly timings, but it also checks its own results.
func runsHPCC(w *rig.World) {
	w.Run(author + "sed 's/^1000 /200 /' /usr/share/doc/hpcc/examples/_hpccinf.txt > hpccinf.txt; " + pmix + "reprise record -n hpcc --ranks -- hpcc")
	w.Run(reader + pmix + "reprise run hpcc --ranks; grep -x -e Success=1 -e CommWorldProcs=4 hpcc.out/hpccoutf.txt").Prints("Success=1\nCommWorldProcs=4\n")
}
