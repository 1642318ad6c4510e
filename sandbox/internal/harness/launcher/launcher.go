// Package launcher reads what mpirun or srun tells a process: which rank of which
// job it is, and how its MPI library is to reach the launcher.
package launcher

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/proc"
)

// MaxRanks keeps a job's description within the size of one object.
const MaxRanks = 4096

// ErrNone means that no launcher has started this process.
var ErrNone = errors.New("no launcher has given this process a rank")

// Rank is one process of a job.
type Rank struct {
	Launcher     string // its name, for people
	Job          string // equal among the ranks, and unlike that of any other running job
	Number, Size int
	// PMI is the descriptor of the launcher's socket, or 0 if it gives none.
	PMI int

	env []string
}

// Detect describes this process, whose environment is env.
func Detect(env []string) (*Rank, error) {
	r := &Rank{env: env}
	var number, size, step string
	if r.get("SLURM_STEP_ID") != "" {
		step = r.get("SLURM_JOB_ID") + "." + r.get("SLURM_STEP_ID")
	}
	// Within an allocation, mpirun's ranks have Slurm's variables too, and those describe its daemons.
	switch {
	case r.get("OMPI_COMM_WORLD_RANK") != "":
		number, size = "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"
		r.Launcher, r.Job = "Open MPI's mpirun", r.get("PMIX_NAMESPACE")+r.get("OMPI_MCA_orte_precondition_transports")
	case r.get("PMI_RANK") != "" && r.get("MPI_LOCALRANKID") != "":
		number, size = "PMI_RANK", "PMI_SIZE"
		r.Launcher, r.Job = "MPICH's mpirun", hydraJob()
	case step != "" && r.get("SLURM_STEP_NUM_TASKS") != "":
		number, size = "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"
		r.Launcher, r.Job = "srun", step
		if kind := r.get("SLURM_MPI_TYPE"); kind == "pmix" || kind == "pmi2" {
			r.Launcher += " --mpi=" + kind
		}
	case r.get("PMI_RANK") != "":
		number, size = "PMI_RANK", "PMI_SIZE"
		r.Launcher = "a PMI launcher"
	default:
		return nil, ErrNone
	}
	var numberErr, sizeErr error
	r.Number, numberErr = strconv.Atoi(r.get(number))
	r.Size, sizeErr = strconv.Atoi(r.get(size))
	r.Job = cmp.Or(r.get("REPRISE_JOB"), r.Job)
	switch {
	case numberErr != nil || sizeErr != nil || r.Number < 0 || r.Number >= r.Size:
		return nil, fmt.Errorf("%s=%.20q and %s=%.20q name no rank of a job", number, r.get(number), size, r.get(size))
	case r.Size > MaxRanks:
		return nil, fmt.Errorf("a job of %d ranks is past the limit of %d", r.Size, MaxRanks)
	case r.Job == "":
		return nil, errors.New("the launcher does not say which job this is; give all ranks a name for it in REPRISE_JOB")
	}
	if fd, err := strconv.Atoi(r.get("PMI_FD")); err == nil && fd > 2 && kindOf(fd) == unix.S_IFSOCK {
		r.PMI = fd
	}
	return r, nil
}

func (r *Rank) get(name string) string {
	for _, variable := range slices.Backward(r.env) {
		if value, ok := strings.CutPrefix(variable, name+"="); ok {
			return value
		}
	}
	return ""
}

// hydraJob returns the address of MPICH's mpirun, which only its proxy's command line has.
func hydraJob() string {
	for pid := os.Getppid(); pid > 1; {
		line, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/cmdline") // then it is not the proxy
		if _, rest, ok := strings.Cut(string(line), "\x00--control-port\x00"); ok {
			address, _, _ := strings.Cut(rest, "\x00")
			return address
		}
		p, _ := proc.Describe(pid)
		pid = p.Parent
	}
	return ""
}

// HideStrays keeps from the program the launcher's own descriptors, of which MPICH's leaves a dozen open.
// A file that the user has opened for it stays.
func (r *Rank) HideStrays() {
	for _, fd := range hostfs.Inherited() {
		if fd > 2 && fd != r.PMI && kindOf(fd) != unix.S_IFREG {
			unix.CloseOnExec(fd)
		}
	}
}

// HangUp closes this process's end of the launcher's socket. The launcher then knows that the
// program has ended, and ends the job if that was without MPI_Finalize.
func (r *Rank) HangUp() {
	if r.PMI != 0 {
		unix.Close(r.PMI)
		r.PMI = 0
	}
}

func kindOf(fd int) uint32 {
	var st unix.Stat_t
	_ = unix.Fstat(fd, &st) // a closed one is of no kind
	return st.Mode & unix.S_IFMT
}
