// Package slurm runs command lines of this program as a Slurm job array, and gathers what they print.
package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

const (
	// maxElements is within Slurm's default MaxArraySize. With more tasks, each element takes several.
	maxElements = 1000
	longestWait = 30 * time.Second
	// maxSilence is how long the controller may fail to answer, as during its restart.
	maxSilence = 15 * time.Minute
)

// ErrIncomplete means that the job has ended, and some of its tasks without a result.
var ErrIncomplete = errors.New("gave no result")

// Array is a job. The nodes must see Dir and this program at the same paths as this machine does.
type Array struct {
	Name    string
	Dir     string     // in which a work folder is made
	Options []string   // for sbatch
	Tasks   [][]string // arguments
	Notify  func(string)
}

// Run submits the job and waits for it. It passes gather the standard output of each task that ends,
// which reports whether that is a result. If ctx ends, the job is cancelled.
func (a Array) Run(ctx context.Context, gather func(task int, output []byte) bool) error {
	if _, err := exec.LookPath("sbatch"); err != nil {
		return errors.New("sbatch is not on the PATH: --slurm works on a cluster's login node")
	}
	dir, err := filepath.Abs(a.Dir)
	if err == nil {
		dir, err = os.MkdirTemp(dir, "reprise-"+a.Name+".")
	}
	if err != nil {
		return err
	}
	id, err := a.submit(ctx, dir)
	if err != nil {
		return errors.Join(err, os.RemoveAll(dir))
	}
	a.Notify(fmt.Sprintf("submitted the job array %s, which works in %s", id, dir))
	done, good := make([]bool, len(a.Tasks)), 0
	err = await(ctx, id, func() {
		entries, _ := os.ReadDir(dir) // which also renews what NFS has cached
		for _, e := range entries {
			if i, err := strconv.Atoi(strings.TrimSuffix(e.Name(), ".out")); err == nil && i >= 0 && i < len(done) && !done[i] {
				output, err := os.ReadFile(filepath.Join(dir, e.Name()))
				if done[i] = err == nil; done[i] && gather(i, output) {
					good++
				}
			}
		}
	})
	if err != nil {
		_, cancelErr := command(context.WithoutCancel(ctx), "scancel", id)
		return errors.Join(err, cancelErr)
	}
	if good < len(a.Tasks) {
		return fmt.Errorf("%d of %d tasks %w. Their logs are in %s, if the nodes can see that folder; `sacct -j %s` may say more",
			len(a.Tasks)-good, len(a.Tasks), ErrIncomplete, dir, id)
	}
	return os.RemoveAll(dir)
}

func (a Array) submit(ctx context.Context, dir string) (id string, err error) {
	self, err := os.Executable()
	if err != nil {
		return "", err
	}
	elements := make([]bytes.Buffer, min(len(a.Tasks), maxElements))
	for i, args := range a.Tasks {
		fmt.Fprintf(&elements[i%len(elements)], "%s > %d.part\nmv %[2]d.part %[2]d.out\n", quote(append([]string{self}, args...)), i)
	}
	// Slurm bounds the size of a script, so the commands lie beside it.
	err = os.WriteFile(dir+"/job.sh", []byte("#!/bin/sh\nexec /bin/sh \"./$SLURM_ARRAY_TASK_ID.sh\"\n"), 0o700)
	for i := 0; i < len(elements) && err == nil; i++ {
		err = os.WriteFile(fmt.Sprintf("%s/%d.sh", dir, i), elements[i].Bytes(), 0o600)
	}
	if err != nil {
		return "", err
	}
	args := []string{"--parsable", "--job-name=reprise-" + a.Name, fmt.Sprint("--array=0-", len(elements)-1), "--chdir=" + dir, "--output=%a.log"}
	said, err := command(ctx, "sbatch", append(append(args, a.Options...), dir+"/job.sh")...)
	id, _, _ = strings.Cut(said[strings.LastIndexByte(said, '\n')+1:], ";")
	if _, notNumber := strconv.Atoi(id); err == nil && notNumber != nil {
		err = fmt.Errorf("sbatch printed %.200q, which is no job id", said)
	}
	return id, err
}

// await calls look now and then until the job has left the queue, and once after that.
func await(ctx context.Context, id string, look func()) error {
	heard := time.Now()
	for wait := time.Second; ; wait = min(wait+wait/4, longestWait) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(wait):
		}
		queued, err := command(ctx, "squeue", "--noheader", "--format=%i", "--jobs="+id)
		switch look(); {
		case err == nil && queued == "", err != nil && strings.Contains(err.Error(), "Invalid job id"):
			return nil
		case err == nil:
			heard = time.Now()
		case time.Since(heard) > maxSilence:
			return err
		}
	}
}

func command(ctx context.Context, name string, args ...string) (string, error) {
	out, err := exec.CommandContext(ctx, name, args...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s failed: %s", name, bytes.TrimSpace(exit.Stderr))
	}
	return strings.TrimSpace(string(out)), err
}

func quote(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return strings.Join(quoted, " ")
}
