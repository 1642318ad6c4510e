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
)

// maxElements is within Slurm's default MaxArraySize. With more tasks, each element takes several.
const maxElements = 1000

// ErrNoSlurm means that this machine cannot submit jobs.
var ErrNoSlurm = errors.New("sbatch is not on the PATH")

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
		return ErrNoSlurm
	}
	dir, err := filepath.Abs(a.Dir)
	if err == nil {
		dir, err = os.MkdirTemp(dir, "reprise-"+a.Name+".")
	}
	if err != nil {
		return err
	}
	j, err := a.submit(ctx, dir)
	if err != nil {
		return errors.Join(err, os.RemoveAll(dir))
	}
	a.Notify(fmt.Sprintf("submitted the job array %s, which works in %s", j, dir))
	done, good := make([]bool, len(a.Tasks)), 0
	err = j.await(ctx, func() {
		entries, _ := os.ReadDir(dir) // which also renews what NFS has cached
		for _, e := range entries {
			if i, err := strconv.Atoi(strings.TrimSuffix(e.Name(), ".out")); err == nil && i >= 0 && i < len(done) && !done[i] {
				output, err := os.ReadFile(filepath.Join(dir, e.Name()))
				done[i] = err == nil
				if done[i] && gather(i, output) {
					good++
				}
			}
		}
	})
	if err != nil {
		return errors.Join(err, j.cancel(context.WithoutCancel(ctx)))
	}
	if good < len(a.Tasks) {
		return fmt.Errorf("%d of %d tasks %w. Their logs are in %s, if the nodes can see that folder; `sacct %s` may say more",
			len(a.Tasks)-good, len(a.Tasks), ErrIncomplete, dir, strings.Join(j.arguments("-j", j.id), " "))
	}
	return os.RemoveAll(dir)
}

func (a Array) submit(ctx context.Context, dir string) (job, error) {
	self, err := os.Executable()
	if err != nil {
		return job{}, err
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
		return job{}, err
	}
	args := []string{"--parsable", "--job-name=reprise-" + a.Name, fmt.Sprint("--array=0-", len(elements)-1), "--chdir=" + dir, "--output=%a.log"}
	said, err := command(ctx, "sbatch", append(append(args, a.Options...), dir+"/job.sh")...)
	if err != nil {
		return job{}, err
	}
	return parseJob(said)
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
