package launcher

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.org/reprise/internal/host/hostfs"
)

var (
	// ofTheSite start the variables that describe one launch, or one cluster's network.
	ofTheSite = []string{"PMI_", "PMIX_", "OMPI_", "ORTE_", "PRTE_", "HYDRA_", "HYDI_", "MPI_LOCAL", "MPIR_CVAR_CH3_INTERFACE_HOSTNAME=",
		"SLURM_", "SLURMD_", "SRUN_", "UCX_", "FI_"}
	// ofTheProgram are those among them that decide what is computed.
	ofTheProgram = []string{"SLURM_ARRAY_", "SLURM_CPUS_PER_TASK=", "SLURM_SUBMIT_DIR=", "SLURM_JOB_NAME=",
		"OMPI_MCA_coll", "OMPI_MCA_op_", "OMPI_MCA_io", "OMPI_MCA_fcoll"}
)

func isOfTheSite(variable string) bool {
	starts := func(prefix string) bool { return strings.HasPrefix(variable, prefix) }
	return slices.ContainsFunc(ofTheSite, starts) && !slices.ContainsFunc(ofTheProgram, starts)
}

// Without returns env without the variables that a launcher gives anew.
func Without(env []string) []string { return slices.DeleteFunc(slices.Clone(env), isOfTheSite) }

// Variables returns those that the program needs to reach this launcher and the other ranks.
func (r *Rank) Variables() []string {
	return slices.DeleteFunc(slices.Clone(r.env), func(variable string) bool {
		return !isOfTheSite(variable) || strings.HasPrefix(variable, "SLURM_JWT=") // a token for all of the user's jobs
	})
}

// Folders returns those in which the launcher keeps this job's sockets and shared memory.
func (r *Rank) Folders() (folders []string) {
	cwd, _ := os.Getwd() // then there is none to protect
	general := append(r.temporaryFolders(), cwd, r.get("HOME"), "/dev/shm", "/var/tmp")
	for _, name := range []string{"OMPI_MCA_orte_jobfam_session_dir", "PMIX_SERVER_TMPDIR", "PMIX_DSTORE_21_BASE_PATH", "PMIX_DSTORE_ESH_BASE_PATH"} {
		folder := filepath.Clean(r.get(name))
		info, err := os.Stat(folder)
		switch {
		case !filepath.IsAbs(folder) || err != nil || !info.IsDir():
		case slices.ContainsFunc(general, func(other string) bool { return hostfs.Within(other, folder) }): // it holds more than the job's
		case !slices.ContainsFunc(folders, func(other string) bool { return hostfs.Within(folder, other) }):
			folders = append(folders, folder)
		}
	}
	return folders
}

func (r *Rank) temporaryFolders() []string {
	return []string{"/tmp", filepath.Clean(r.get("TMPDIR")), filepath.Clean(r.get("OMPI_MCA_orte_tmpdir_base"))}
}

// Files returns a test for the paths that belong to one launch, and so are neither inputs nor results.
// recorded is the environment that the program had, or has, beside the launcher's.
func (r *Rank) Files(recorded []string) func(path string) bool {
	withPhysical := func(paths []string) []string {
		for _, path := range paths {
			if physical, err := hostfs.Physical(path); err == nil && filepath.IsAbs(path) && physical != path {
				paths = append(paths, physical)
			}
		}
		return paths
	}
	folders := withPhysical(r.Folders())
	temporary := withPhysical(append(r.temporaryFolders(), (&Rank{env: recorded}).temporaryFolders()...))
	return func(path string) bool {
		// Under srun, Open MPI's library makes folders of its own: ompi.HOST.UID, or one that Slurm names for the step.
		before, _, isSession := strings.Cut(path, "/ompi.")
		if isSession && slices.Contains(temporary, before) || strings.Contains(path, "/spmix_appdir_") {
			return true
		}
		return slices.ContainsFunc(folders, func(folder string) bool { return hostfs.Within(path, folder) })
	}
}
