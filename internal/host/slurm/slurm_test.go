package slurm

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"strings"
	"testing"

	"example.org/reprise/internal/host/testenv"
)

// elsewhere stands in for a site that sends the job to the cluster "far", where it
// ends at the second look. integration/slurm has a real cluster, but only one.
func elsewhere(t *testing.T) (bin string) {
	testenv.Slow(t)
	bin = t.TempDir()
	for name, script := range map[string]string{
		"sbatch": `for last; do :; done; dirname "$last" > $BIN/work; echo "Welcome"; echo "7;far"`,
		"squeue": `[ "$1" = --clusters=far ] || { echo "Invalid job id specified" >&2; exit 1; }
			echo "CLUSTER: far"
			if mkdir $BIN/seen; then echo "7_[0-1]"; else echo result > "$(cat $BIN/work)/0.out"; fi`,
		"scancel": `echo "$@" > $BIN/cancelled`,
	} {
		if err := os.WriteFile(bin+"/"+name, []byte("#!/bin/sh\n"+script), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("BIN", bin)
	t.Setenv("PATH", bin+":"+os.Getenv("PATH"))
	return bin
}

func TestAJobIsFollowedOnAnotherCluster(t *testing.T) {
	elsewhere(t)
	var got string
	a := Array{Name: "test", Dir: t.TempDir(), Tasks: [][]string{{"a"}, {"b"}}, Notify: func(string) {}}
	err := a.Run(t.Context(), func(_ int, output []byte) bool {
		got += string(output)
		return true
	})
	if got != "result\n" || !errors.Is(err, ErrIncomplete) || !strings.Contains(err.Error(), "sacct --clusters=far -j 7") {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestAJobIsCancelledOnItsCluster(t *testing.T) {
	bin := elsewhere(t)
	ctx, cancel := context.WithCancel(t.Context())
	a := Array{Name: "test", Dir: t.TempDir(), Tasks: [][]string{{"a"}}, Notify: func(string) { cancel() }}
	err := a.Run(ctx, nil)
	if got, _ := os.ReadFile(bin + "/cancelled"); string(got) != "--clusters=far 7\n" || !errors.Is(err, context.Canceled) {
		t.Errorf("scancel got %q; %v", got, err)
	}
}

func TestArgumentsReachTheTaskAsTheyAre(t *testing.T) {
	const word = "it's $(a) `b` \\ \n*"
	if got, err := exec.Command("sh", "-c", quote([]string{"printf", "%s", word})).Output(); string(got) != word {
		t.Errorf("got %q, %v", got, err)
	}
}

func FuzzAJobIDIsANumber(f *testing.F) {
	for _, seed := range []string{"7", "7;far", "note\n7", "-1", "Submitted batch job 7"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, said string) {
		if j, err := parseJob(said); err == nil && (j.id == "" || strings.Trim(j.id, "0123456789") != "") {
			t.Errorf("%q gives %+v", said, j)
		}
	})
}
