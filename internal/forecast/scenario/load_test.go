package scenario

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"example.org/reprise/internal/forecast/formula"
	"example.org/reprise/internal/repo/repotest"
)

const plain = `[repository]
simulation_start = 2000
simulation_end = 2010
size_unit = MB
[filetype]
name = doc
[version]
name = v
created = 2000
expired = 2004
successive_count = 3
successive_interval = 2
[tool]
name = word
[ingest]
type = doc
quantity = 2 + 3
filesize = 10
[migrationrule]
type = doc
term = 1
[destination]
tool = word
`

func load(t testing.TB, ini string) (*Scenario, error) {
	all, err := Load(repotest.Files{"a.ini": ini}.Write(t))
	if err != nil {
		return nil, err
	}
	return all[0], nil
}

func outline(sc *Scenario) string {
	text := fmt.Sprint(sc.Start.Year(), " ", sc.End.Year(), " ", sc.SizeUnit, " ", sc.Ingests[0].Quantity.Of(&formula.Env{}))
	for _, v := range sc.Families[0].Versions {
		text += fmt.Sprintf(" %s:%d-%d>%s", v.Name, v.Created.Year(), v.Expired.Year(), v.Rules[0].Destinations[0].Tool.Name)
	}
	return text
}

func TestEveryWayOfTypingGivesTheSameScenario(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(plain, "\n", "\r\n"))
	for name, ini := range map[string]string{
		"plain":     plain,
		"UTF-16":    wide,
		"case":      strings.NewReplacer("[version]", "[ Version1 ]", "simulation_start", "Simulation-Start", "type = doc", "TYPE=DOC").Replace(plain),
		"comments":  strings.ReplaceAll(plain, "\n", " ; a remark\n# another\n"),
		"quotes":    strings.NewReplacer("= word", `= "word"`, "= MB", "= “MB”").Replace(plain),
		"continued": strings.Replace(plain, "2 + 3", "2 \\\n  + 3", 1),
		"synonyms":  strings.NewReplacer("[tool]", "[migration_tool]", "interval", "intervall", "2010", "1.1.2010").Replace(plain),
	} {
		const want = "2000 2010 1e+06 5 v1:2000-2004>word v2:2002-2006>word v3:2004-2008>word"
		if sc, err := load(t, ini); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := outline(sc); got != want {
			t.Errorf("%s gives %s", name, got)
		}
	}
}

func TestAMistakeIsNamedWithItsLine(t *testing.T) {
	for _, c := range [][3]string{
		{"filesize", "filesise", `:18: unknown key "filesise" in [ingest]; did you mean "filesize"?`},
		{"2010", "1999", ":3: the end has to be after the start"},
		{"2004", "04/05/06", ":10: expired is a year or a date with the year first"},
		{"2 + 3", "1.000", ":17: the quantity 1.000 may be 1000 or 1"},
		{"tool = word", "tool = ward", `:23: unknown tool "ward"; did you mean "word"?`},
		{"[filetype]", "[tool]", ":7: a [version] has to follow its [filetype]"},
		{"term = 1", "term = 1\nterm = 2", ":22: term contradicts line 21"},
		{"count = 3", "count = 1e9", ":11: successive_count is from 0 to 10000"},
		{"[repository]", "", ":2: a [section] has to come first"},
	} {
		if _, err := load(t, strings.Replace(plain, c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), "a.ini"+c[2]) {
			t.Errorf("got %v, want %q", err, c[2])
		}
	}
}

func TestVariantsAddToTheirScenarioAndEachHasANameOfItsOwn(t *testing.T) {
	dir := repotest.Files{"plan/a.ini": plain, "plan/scenarios/more/b.INI": "[tool]\nname = other", "plan/scenarios/notes.txt": "x"}.Write(t) + "/plan"
	all, err := LoadAll([]string{dir, dir + "/"})
	repotest.Must(t, err)
	got := ""
	for _, sc := range all {
		got += fmt.Sprint(sc.Name, ":", len(sc.Tools), " ")
	}
	if got != "plan:1 more:2 plan.2:1 more.2:2 " {
		t.Errorf("got %s", got)
	}
}

func TestAStepLeadsOnlyToAVersionThatExistsAndLastsLonger(t *testing.T) {
	sc, err := load(t, plain)
	repotest.Must(t, err)
	f := sc.Families[0]
	v1, v2, v3 := f.Versions[0], f.Versions[1], f.Versions[2]
	for _, c := range []struct {
		step     Step
		from, at *Version // at whose creation
		want     *Version
	}{{Maximal, v1, v3, v3}, {Minimal, v1, v3, v2}, {Maximal, v1, v2, v2}, {Maximal, v1, v1, nil}, {Minimal, v3, v3, nil}} {
		if got := (&Choice{Family: f, Step: c.step}).Target(c.from, c.at.Created); got != c.want {
			t.Errorf("step %d from %s when %s is new leads to %+v", c.step, c.from.Name, c.at.Name, got)
		}
	}
	if f.Best(v2.Created) != v2 || f.Best(v1.Created-1) != nil {
		t.Error("the best version is not the newest that exists")
	}
}

func FuzzAScenarioIsRefusedWithAPlaceOrIsWhole(f *testing.F) {
	f.Add(plain)
	f.Add(plain + "[deletionrule]\ninterval = 2\ncondition = currentsize > 1 \\")
	f.Fuzz(func(t *testing.T, ini string) {
		sc, err := load(t, ini)
		if err != nil {
			if !strings.Contains(err.Error(), ".ini") {
				t.Errorf("the error names no file: %v", err)
			}
			return
		}
		for _, in := range sc.Ingests {
			if sc.End <= sc.Start || in.First.Before(sc.Start) || len(in.Family.Versions) == 0 {
				t.Errorf("it takes %+v", in)
			}
		}
	})
}
