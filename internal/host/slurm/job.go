package slurm

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	longestWait = 30 * time.Second
	// maxSilence is how long the controller may fail to answer, as during its restart.
	maxSilence = 15 * time.Minute
)

// job is a job that Slurm has taken. Its id means something only on its cluster.
type job struct {
	id      string
	cluster string // empty for this machine's own
}

// parseJob reads what sbatch prints last with --parsable: ID or ID;CLUSTER.
func parseJob(said string) (job, error) {
	var j job
	j.id, j.cluster, _ = strings.Cut(said[strings.LastIndexByte(said, '\n')+1:], ";")
	if _, err := strconv.ParseUint(j.id, 10, 64); err != nil {
		return job{}, fmt.Errorf("sbatch printed %.200q, which is not a job id", said)
	}
	return j, nil
}

func (j job) String() string {
	if j.cluster == "" {
		return j.id
	}
	return j.id + " on the cluster " + j.cluster
}

// arguments adds the job's cluster to the arguments of a Slurm command.
func (j job) arguments(args ...string) []string {
	if j.cluster == "" {
		return args
	}
	return append([]string{"--clusters=" + j.cluster}, args...)
}

func (j job) cancel(ctx context.Context) error {
	_, err := command(ctx, "scancel", j.arguments(j.id)...)
	return err
}

func (j job) isQueued(ctx context.Context) (bool, error) {
	said, err := command(ctx, "squeue", j.arguments("--noheader", "--format=%i", "--jobs="+j.id)...)
	if err != nil && strings.Contains(err.Error(), "Invalid job id") {
		return false, nil
	}
	// Some versions head the list with the cluster's name, even when told not to.
	for line := range strings.Lines(said) {
		if !strings.HasPrefix(line, "CLUSTER:") {
			return true, err
		}
	}
	return false, err
}

// await calls look now and then until the job has left the queue, and once after that.
func (j job) await(ctx context.Context, look func()) error {
	heard := time.Now()
	for wait := time.Second; ; wait = min(wait+wait/4, longestWait) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(wait):
		}
		queued, err := j.isQueued(ctx)
		look()
		switch {
		case err == nil && !queued:
			return nil
		case err == nil:
			heard = time.Now()
		case time.Since(heard) > maxSilence:
			return err
		}
	}
}
