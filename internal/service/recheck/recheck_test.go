package recheck

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/events"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
)

// TestMain also plays `reprise run NAME`, which a runner starts. The name says how that goes.
func TestMain(m *testing.M) {
	if len(os.Args) < 3 || os.Args[1] != "run" {
		testenv.RunApart(m)
		return
	}
	switch os.Args[2] {
	case "hangs":
		_ = exec.Command("sleep", "60").Run()
	case "grows":
		_ = exec.Command("sh", "-c", "x=$(head -c 30000000 /dev/zero | tr '\\0' x); sleep 60; true").Run()
	default:
		fmt.Fprint(os.Stderr, "the program's own noise\nreprise: no engine works\n")
		os.Exit(125)
	}
}

func TestARunThatGivesNoResultIsNeverReproduced(t *testing.T) {
	testenv.Slow(t)
	r := Runner{Archive: repotest.New(t)}
	for _, c := range []struct {
		name   string
		limits Limits
		want   Outcome
		detail string
	}{
		{"hangs", Limits{time.Second, 1 << 40}, OutOfTime, "it was ended after 1s"},
		{"grows", Limits{time.Minute, 10 << 20}, OutOfMemory, "it was ended past 10 MiB"},
		{"fails", Limits{time.Minute, 1 << 40}, Failed, "no engine works"},
	} {
		v, err := r.run(t.Context(), Task{repo.Version{Name: repo.Name{Name: c.name}}, c.limits})
		if err != nil || v.Outcome != c.want || v.Detail != c.detail {
			t.Errorf("%s: %+v, %v", c.name, v, err)
		}
	}
}

func TestAnInterruptedRunHasNoVerdict(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	tasks := []Task{{repo.Version{Name: repo.Name{Name: "hangs"}}, Limits{time.Minute, 1 << 40}}}
	err := Runner{Archive: repotest.New(t)}.RunAll(ctx, tasks, func(v Verdict) { t.Errorf("it has %+v", v) })
	if !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

// collection has two papers that are rechecked monthly, another experiment, and data.
func collection(t *testing.T) (set *copies.Set, papers [2]repo.Version) {
	ar, run := repotest.New(t), repotest.WithRun(repo.Run{Argv: []string{"make"}})
	papers[0], _ = repotest.Add(t, ar, "paper/a", nil, run)
	papers[1], _ = repotest.Add(t, ar, "paper/b", nil, run)
	repotest.Add(t, ar, "experiment/c", nil, run)
	repotest.Add(t, ar, "data/d", nil)
	config := "[[class]]\nname = 'published'\ncollections = ['paper']\nrecheck = '30d'\nrecheck_time = '5min'\n"
	repotest.Must(t, os.WriteFile(ar.Dir()+"/config.toml", []byte(config), 0o644))
	set, err := copies.Of(ar)
	repotest.Must(t, err)
	t.Cleanup(set.Close)
	return set, papers
}

func keep(t *testing.T, set *copies.Set, v repo.Version, daysAgo int, outcome Outcome) {
	repotest.Must(t, Keep(t.Context(), set, Verdict{Name: v.Name, ID: v.ID, Time: time.Now().AddDate(0, 0, -daysAgo), Outcome: outcome}))
}

func TestTheLongestUncheckedComesFirstWithTheLimitsOfItsClass(t *testing.T) {
	set, papers := collection(t)
	keep(t, set, papers[0], 1, Reproduced)
	keep(t, set, papers[1], 40, Reproduced)
	for want, c := range map[string]Choice{
		"c:1h0m0s b:5m0s a:5m0s ": {},
		"b:5m0s ":                 {Due: true},
		"a:1s ":                   {Names: []string{"a", "paper/a@1"}, Limits: Limits{Time: time.Second}},
	} {
		tasks, err := c.Tasks(t.Context(), set)
		got := ""
		for _, task := range tasks {
			got += fmt.Sprint(task.Name.Name, ":", task.Time, " ")
		}
		if got != want || err != nil {
			t.Errorf("%+v chooses %s: %v", c, got, err)
		}
	}
	if _, err := (Choice{Names: []string{"d"}}).Tasks(t.Context(), set); !errors.Is(err, ErrNoRun) {
		t.Errorf("data gives %v", err)
	}
}

func TestTheLastVerdictCountsAndOnlyANewFailureIsAnEvent(t *testing.T) {
	set, papers := collection(t)
	keep(t, set, papers[0], 3, Reproduced)
	keep(t, set, papers[0], 2, Differs)
	keep(t, set, papers[0], 1, Differs)
	keep(t, set, repo.Version{Name: papers[1].Name, ID: repo.Hash{1}}, 0, Reproduced) // of what had that name before
	s, err := Summarise(t.Context(), set)
	if err != nil || s.Reproduced != 0 || len(s.Failing) != 1 || s.Last.Name != papers[0].Name {
		t.Errorf("%+v: %v", s, err)
	}
	history, err := Histories(t.Context(), set.Here, []Task{{Version: papers[0]}})
	if err != nil || len(history) != 3 || history[2].Outcome != Reproduced {
		t.Errorf("%+v: %v", history, err)
	}
	recent, err := events.Recent(set.Home, 10)
	var alarms []string
	for _, e := range recent {
		if e.Kind == events.Recheck {
			alarms = append(alarms, e.Text)
		}
	}
	if err != nil || len(alarms) != 1 || !strings.Contains(alarms[0], "paper/a@1") {
		t.Errorf("%q: %v", alarms, err)
	}
}
