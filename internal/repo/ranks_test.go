package repo

import "testing"

func TestAJobsSettingsMustFitItsPackage(t *testing.T) {
	p := &Package{Runs: make([]Run, 2)}
	if err := (&Job{Nodes: []int{0, 1}, Shared: Strings{"/a", "/ab"}}).Check(p); err != nil {
		t.Error(err)
	}
	for name, job := range map[string]*Job{
		"none":           nil,
		"too few ranks":  {Nodes: []int{0}},
		"too many nodes": {Nodes: []int{0, 2}},
		"relative":       {Nodes: []int{0, 0}, Shared: Strings{"a"}},
		"climbing":       {Nodes: []int{0, 0}, Shared: Strings{"/a/../.."}},
		"nested":         {Nodes: []int{0, 0}, Shared: Strings{"/a/b", "/a"}},
	} {
		if job.Check(p) == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}

func TestALaunchNeverRepeatsAStrangersWords(t *testing.T) {
	for launcher, want := range map[string]string{"srun --mpi=pmix": "srun --mpi=pmix -N 2 -n 3", "srun --prolog=x": "mpirun -n 3"} {
		if got := (&Job{Launcher: launcher, Nodes: []int{0, 0, 1}}).Launch(); got != want {
			t.Errorf("%s: got %s", launcher, got)
		}
	}
}
