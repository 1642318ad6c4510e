package forecast

import (
	"cmp"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"example.org/reprise/internal/forecast/scenario"
	"example.org/reprise/internal/host/testenv"
)

func simulate(t *testing.T, ini string, opts Options) (*Result, error) {
	dir := t.TempDir()
	if err := os.WriteFile(dir+"/a.ini", []byte(ini), 0o600); err != nil {
		t.Fatal(err)
	}
	scenarios, err := scenario.Load(dir)
	if err != nil {
		return nil, err
	}
	scenarios[0].Upkeep.Policy, opts.MaxEvents = scenario.Policy{Copies: 3, CycleDays: 365.25 / 2}, cmp.Or(opts.MaxEvents, UsualMaxEvents)
	return Repeat(t.Context(), scenarios[0], opts, 1)
}

// The listings and tables are those of Christian Weihs's thesis.
func TestListingsOfTheThesisGiveItsTables(t *testing.T) {
	data, err := os.ReadFile(testenv.Shared(t, "papers/migration-simulator.txt"))
	if err != nil {
		t.Fatal(err)
	}
	between := func(from, to string) string {
		_, text, _ := strings.Cut(string(data), from)
		text, _, _ = strings.Cut(text, to)
		return text
	}
	var ini string
	for i, part := range strings.Split(between("Listing 3.1: Repository", "Listing 4.3")+between("Listing 6.1: scenario", "Figure 6.8"), "```") {
		if i%2 == 1 {
			ini += part
		}
	}
	r, err := simulate(t, ini+"[tool]\nname=doc2pdf\n[tool]\nname=jpeg2jpg", Options{})
	dir := t.TempDir()
	if err != nil || r.WriteTables(dir) != nil {
		t.Fatal(err)
	}
	ingests := " files\n" // the end of the heading
	for _, y := range r.Years {
		ingests += strings.Replace(fmt.Sprintf("%d\t%d\t%d\n", y.Year, y.Families[0].Ingests, y.Families[1].Ingests), "\t0\n", "\t\n", 1)
	}
	versions, _ := os.ReadFile(dir + "/versions.csv")
	for _, table := range []string{ingests + "\nTable 3.1", strings.ReplaceAll(string(versions), ",", "\t") + "\nTable 3.2"} {
		if !strings.Contains(string(data), table) {
			t.Errorf("the thesis does not have:\n%s", table)
		}
	}
}

// world has one file of size 10, ingested in 2000 as a1. The versions of a last 4 years and come every year; b has one for ever.
const world = `[repository]
simulation_start = 2000
simulation_end = 2010
[filetype]
name = a
[version]
created = 2000
expired = 2004
successive_count = 20
[filetype]
name = b
[version]
created = 1990
[tool]
name = double
size = 2 * currentsize
duration = currentsize
[ingest]
type = a
quantity = 1
filesize = 10
`

func rule(keys, destination string) string {
	return strings.ReplaceAll("[migrationrule]\ntype = a\n"+keys+"\n[destination]\ntool = double\n"+destination+"\n", "; ", "\n")
}

var onExpiry = rule("term = version_expired - month", "")

func TestEachFileMeetsItsFate(t *testing.T) {
	const deletion = "[deletionrule]\n"
	// A file is its version, its size, and the years in which it came, was migrated and was deleted.
	for rules, want := range map[string]string{
		onExpiry: "a1 10 00 03; a4 20 03 06; a7 40 06 09; a10 80 09",
		rule("term = version_expired + 3 * year", "destination_version = [minimal_step]"): "a1 10 00 07; a5 20 07",
		rule("term = 2007; version = a1", "destination_version = a2"):                     "a1 10 00 07; a2 20 07",
		rule("term = version_expired", "source = root"):                                   "a1 10 00 04; a5 20 04 08; a9 20 08",
		rule("term = 1900; version = a1", "destination_type = b"):                         "a1 10 00 00; b 20 00",
		rule("term = 2001; version = a2", "destination_type = b"):                         "a1 10 00",
		rule("term = 2005; condition = generation == 1", ""):                              "a1 10 00",
		rule("term = 2000", ""): "a1 10 00",
		rule("term = 2005; version = a1", "condition = currentsize > 10"):                                                      "a1 10 00",
		rule("term = 2005; version = a1", "; [destination]; tool = double; destination_type = b"):                              "a1 10 00 05; a6 20 05; b 20 05",
		rule("term = 2008", "destination_type = b") + rule("term = 2002; version = a1", ""):                                    "a1 10 00 02; a3 20 02 08; b 40 08",
		rule("term = 2002; version = a1", "") + rule("term = 2002; version = a1; keeporiginal = true", "destination_type = b"): "a1 10 00 02; b 20 02; a3 20 02",
		onExpiry + deletion + "interval = 2":                                                                                   "a1 10 00 03 04; a4 20 03 06; a7 40 06 09; a10 80 09",
		onExpiry + deletion + "keeporiginal = true":                                                                            "a1 10 00 03; a4 20 03 06 07; a7 40 06 09; a10 80 09",
		onExpiry + deletion + "type = b":                                                                                       "a1 10 00 03; a4 20 03 06; a7 40 06 09; a10 80 09",
		onExpiry + deletion + "condition = current_date - file_ingest > 6 * year":                                              "a1 10 00 03 06; a4 20 03 06; a7 40 06 09; a10 80 09",
		rule("term = version_expired", "source = root") + deletion + "interval = 5":                                            "a1 10 00 04 04; a5 20 04 08; a9 40 08",
	} {
		var got []string
		_, err := simulate(t, world+rules, Options{Keep: func(files []File) error {
			for _, f := range files {
				line := fmt.Sprintf("%s %g %02d %02d %02d", f.Version.Name, f.Size, f.Ingested.Year()-2000, f.Migrated.Year()-2000, f.Deleted.Year()-2000)
				got = append(got, strings.ReplaceAll(line, " -2000", ""))
			}
			return nil
		}})
		if strings.Join(got, "; ") != want || err != nil {
			t.Errorf("%s\ngot  %s, %v\nwant %s", rules, strings.Join(got, "; "), err, want)
		}
	}
}

func TestYearsAreAddedUpAndPriced(t *testing.T) {
	r, err := simulate(t, strings.Replace(world, "\n", "\nstorage_price = elapsedYears\nprocessing_price = 100\n", 1)+onExpiry+"[deletionrule]", Options{})
	if err != nil {
		t.Fatal(err)
	}
	if got, want := strings.Join(row(ofYear, &r.Years[6]), " "), "0 1 0 1 1 40 60 20 180 360 3080"; got != want {
		t.Errorf("2006 is %s, not %s", got, want)
	}
	if s := r.Summary(); s.Events != 6 || s.PeakGrowth != (Peak{2009, 80}) || s.Overall.ProcessingTime != 70 || s.Overall.TotalSize != 120 {
		t.Errorf("%+v", s)
	}
}

func TestASeedRepeatsARunAndRulesLeaveTheIngestsAlone(t *testing.T) {
	random := strings.NewReplacer("quantity = 1", "quantity = 50 * Math:random() + 9", "filesize = 10", "filesize = Dist:normal(99, 9)", "2 *", "Math:random() *").Replace(world)
	run := func(rules string, seed uint64) *Run {
		r, err := simulate(t, random+rules, Options{Seed: seed})
		if err != nil {
			t.Fatal(err)
		}
		return r.Run
	}
	if first := run(onExpiry, 1); !reflect.DeepEqual(first, run(onExpiry, 1)) || first.Ingested != run("", 1).Ingested || first.Ingested == run(onExpiry, 2).Ingested {
		t.Error("the seed does not decide alone")
	}
}

func TestMistakesAreRefusedWithLineAndCause(t *testing.T) {
	const ingest = "[ingest]\ntype = a\nfilesize = 1\n"
	for added, complaint := range map[string]string{
		"[ingest]\ntype = c":                                           `:23: unknown format "c"`,
		ingest + "version = a99":                                       `:25: unknown version of a "a99"`,
		ingest + "quantitx = 1":                                        `:25: unknown key "quantitx".*did you mean "quantity"`,
		ingest + "quantity = 1e12":                                     `:25: it is past the limit of 1,000,000,000 events`,
		ingest + "quantity = 1 / 0":                                    `:25: in 2000 the quantity is \+Inf`,
		ingest + "quantity = 1\ningest_date = 01/02/2003":              `:26: .*with the year first`,
		ingest + "quantity = 1\ningest_date = 1999":                    `:26: the ingest is before simulation_start`,
		ingest + "quantity = 1\nquantity = 2":                          `:26: quantity contradicts line 25`,
		ingest + "quantity = 10.000":                                   `:25: the quantity 10.000 may be 10000 or 10`,
		"[version2]":                                                   `:22: a \[version\] has to follow its \[filetype\]`,
		"[tool]\nname = Double":                                        `:22: the tool "Double" is defined at .*:14 too`,
		"[migrationrule]\ntype = a\nterm = 1\n[destination]\ntool = x": `:26: unknown tool "x"`,
		rule("term = version_expired -", ""):                           `:24: term: unexpected token EOF`,
		rule("term = Math:sqrt(-1)", ""):                               `:24: the term is not a date for a1`,
		"[tool]\nname = same\n[migrationrule]\nname = again\ntype = a\nterm = file_ingest\n[destination]\ntool = same\ndestination_version = a1": `:27: the rule "again" loops for ever`,
		rule("name = growing; term = file_ingest", "destination_version = a1"):                                                                   `:25: the rule "growing" loops for ever`,
	} {
		if _, err := simulate(t, world+added, Options{}); err == nil || !regexp.MustCompile(`a\.ini`+complaint).MatchString(err.Error()) {
			t.Errorf("%s\ngot %v, want %s", added, err, complaint)
		}
	}
	if _, err := simulate(t, world+onExpiry, Options{MaxEvents: 3}); err == nil || !strings.Contains(err.Error(), ":24: it is past the limit of 3 events") {
		t.Error(err)
	}
}
