package forecast

import (
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"

	"example.org/reprise/internal/forecast/scenario"
	"example.org/reprise/internal/repo/repotest"
)

// study has the scenario plan, and a variant more with a random number of further files.
func study(t *testing.T, repository string) Study {
	dir := repotest.Files{
		"plan/a.ini":                strings.Replace(world, "\n", "\n"+repository+"\n", 1),
		"plan/scenarios/more/b.ini": "[ingest]\ntype = a\nquantity = 50\nfilesize = Dist:normal(1000, 100)",
	}.Write(t)
	scenarios, err := scenario.Load(dir + "/plan")
	repotest.Must(t, err)
	for _, sc := range scenarios {
		sc.Upkeep.Policy = scenario.Policy{Copies: 1, CycleDays: 30}
	}
	t.Chdir(t.TempDir())
	return Study{Scenarios: scenarios, Runs: 1, MaxEvents: UsualMaxEvents}
}

func TestAStudyMakesANewFolderBelowTheWorkingDirectory(t *testing.T) {
	for setting, want := range map[string][]string{"output_dir = res": {"res", "res.2"}, "output_dir = ../out": {"plan.out", "plan.out.2"}} {
		s := study(t, setting)
		for _, dir := range want {
			f, err := s.Run(t.Context())
			repotest.Must(t, err)
			if _, err := os.Stat(dir + "/more/years.csv"); err != nil || f.Report != dir+"/report.html" {
				t.Errorf("%s: the report is %s: %v", setting, f.Report, err)
			}
		}
	}
}

func TestAFailedStudyReplacesNothingAndALaterOneNamesWhatIsStale(t *testing.T) {
	s := study(t, "")
	s.Dir, s.SQLite, s.MaxEvents = "out", true, 10 // which only the second scenario is past
	repotest.Must(t, os.Mkdir("out", 0o755))
	if _, err := s.Run(t.Context()); !errors.Is(err, ErrTooManyEvents) {
		t.Fatal(err)
	}
	for _, name := range []string{"out/years.csv", "out/files.sqlite"} {
		if _, err := os.Stat(name); err == nil {
			t.Errorf("%s was written", name)
		}
	}
	s.MaxEvents = UsualMaxEvents
	_, err := s.Run(t.Context())
	repotest.Must(t, err)
	s.Scenarios, s.SQLite = s.Scenarios[:1], false
	f, err := s.Run(t.Context())
	repotest.Must(t, err)
	if got := strings.Join(f.Warnings, "\n"); strings.Count(got, "from an earlier forecast") != 3 || !strings.Contains(got, "out/more/years.csv") {
		t.Errorf("the warnings are:\n%s", got)
	}
}

func TestTheSeedOfAStudyOverridesThatOfItsScenarios(t *testing.T) {
	s := study(t, "seed = 7")
	sizes := func(seed *uint64) Summary {
		s.Seed = seed
		f, err := s.Run(t.Context())
		repotest.Must(t, err)
		return f.Summaries()[1]
	}
	if own := sizes(nil); !reflect.DeepEqual(own, sizes(new(uint64(7)))) || reflect.DeepEqual(own, sizes(new(uint64(0)))) {
		t.Error("the seed does not decide the result")
	}
}
