package recheck

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"example.org/reprise/internal/host/slurm"
)

// Spread rechecks as a Slurm job array, and calls each with every verdict as it comes in. The nodes
// only read the archive. A task that brings no verdict is no fact about its package, so it is an error.
func (r Runner) Spread(ctx context.Context, job slurm.Array, tasks []Task, each func(Verdict)) error {
	for _, t := range tasks {
		job.Tasks = append(job.Tasks, r.arguments("recheck", t.Name.String(), "--no-history", "--time", t.Time.String(), "--memory", fmt.Sprint(t.Memory)))
	}
	return job.Run(ctx, func(i int, output []byte) bool {
		var verdicts []Verdict
		if json.Unmarshal(output, &verdicts) != nil || len(verdicts) != 1 {
			return false
		}
		v := verdicts[0]
		if v.Name != tasks[i].Name || v.ID != tasks[i].ID || !slices.Contains(Outcomes, v.Outcome) {
			return false
		}
		each(v)
		return true
	})
}
