package launcher

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

const slurmStep = "SLURM_JOB_ID=7 SLURM_STEP_ID=0 SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2 "

func TestEachLaunchersVariablesGiveARank(t *testing.T) {
	for env, want := range map[string]string{
		slurmStep: "srun: 1 of 2 in 7.0",
		slurmStep + "SLURM_MPI_TYPE=pmi2 PMI_RANK=1 PMI_SIZE=2":                      "srun --mpi=pmi2: 1 of 2 in 7.0",
		slurmStep + "OMPI_COMM_WORLD_RANK=3 OMPI_COMM_WORLD_SIZE=8 PMIX_NAMESPACE=n": "Open MPI's mpirun: 3 of 8 in n",
		"PMI_RANK=0 PMI_SIZE=1 REPRISE_JOB=mine":                                     "a PMI launcher: 0 of 1 in mine",

		"SLURM_JOB_ID=7 SLURM_PROCID=0":          ErrNone.Error(), // a batch script
		"PMI_RANK=0 PMI_SIZE=1":                  "REPRISE_JOB",
		"PMI_RANK=2 PMI_SIZE=2 REPRISE_JOB=j":    "name no rank",
		"PMI_RANK=x PMI_SIZE=2 REPRISE_JOB=j":    "name no rank",
		"PMI_RANK=0 PMI_SIZE=5000 REPRISE_JOB=j": "past the limit",
	} {
		r, err := Detect(strings.Fields(env))
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprintf("%s: %d of %d in %s", r.Launcher, r.Number, r.Size, r.Job)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", env, got, want)
		}
	}
}

func TestAVariableIsTheLaunchersOrThePrograms(t *testing.T) {
	env := strings.Fields("HOME=/h PMIX_RANK=1 SLURM_ARRAY_TASK_ID=3 UCX_TLS=tcp SLURM_JWT=token")
	if got := Without(env); !slices.Equal(got, []string{"HOME=/h", "SLURM_ARRAY_TASK_ID=3"}) {
		t.Errorf("recorded: %q", got)
	}
	if got := (&Rank{env: env}).Variables(); !slices.Equal(got, []string{"PMIX_RANK=1", "UCX_TLS=tcp"}) {
		t.Errorf("passed on: %q", got)
	}
}

func TestOnlyFoldersOfTheJobItselfAreTheLaunchers(t *testing.T) {
	home := t.TempDir()
	session := home + "/session"
	if err := os.MkdirAll(session+"/store", 0o700); err != nil {
		t.Fatal(err)
	}
	r := &Rank{env: []string{"HOME=" + home, "OMPI_MCA_orte_jobfam_session_dir=" + home, "PMIX_SERVER_TMPDIR=" + session,
		"PMIX_DSTORE_21_BASE_PATH=" + session + "/store", "PMIX_DSTORE_ESH_BASE_PATH=/tmp"}}
	if got := r.Folders(); !slices.Equal(got, []string{session}) {
		t.Errorf("got %q", got)
	}
	for path, want := range map[string]bool{session + "/socket": true, "/tmp/ompi.a.1/x": true, "/tmp/spmix_appdir_1_4.0": true,
		home + "/ompi.conf": false, "/tmp/result": false} {
		if r.Files(nil)(path) != want {
			t.Errorf("%s: want %v", path, want)
		}
	}
}
