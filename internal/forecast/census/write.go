package census

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"example.org/reprise/internal/forecast/scenario"
	"example.org/reprise/internal/repo"
)

const (
	horizon = 30  // years ahead
	recent  = 5   // years that tell the growth, and which versions are in use
	past    = 100 // an earlier date is a clock's mistake
)

// draft is a scenario's files, as they grow.
type draft struct {
	*Census
	now, first, last int
	years            map[format]map[int]repo.Count
	files            map[string]*strings.Builder
}

func (d *draft) printf(file, format string, args ...any) {
	if d.files[file] == nil {
		d.files[file] = &strings.Builder{}
	}
	fmt.Fprintf(d.files[file], format, args...)
}

// Write makes a scenario in the folder dir, which looks ahead from the year now.
func (c *Census) Write(dir string, now int) error {
	d := &draft{Census: c, now: now, first: now, years: map[format]map[int]repo.Count{}, files: map[string]*strings.Builder{}}
	d.date()
	d.repository()
	families := map[string][]format{}
	for _, f := range slices.SortedFunc(maps.Keys(c.formats), func(x, y format) int { return cmp.Compare(x.version, y.version) }) {
		families[f.family] = append(families[f.family], f)
	}
	for _, family := range slices.Sorted(maps.Keys(families)) {
		d.family(family, families[family])
	}
	d.measured()
	var err error
	for name, text := range d.files {
		path := filepath.Join(dir, name)
		err = errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(text.String()), 0o666))
	}
	return err
}

// date puts the files without a credible year into the newest.
func (d *draft) date() {
	credible := func(year int) bool { return year >= d.now-past && year <= d.now }
	for a := range d.arrivals {
		if credible(a.year) {
			d.first, d.last = min(d.first, a.year), max(d.last, a.year)
		}
	}
	d.last = cmp.Or(d.last, d.now)
	for a, count := range d.arrivals {
		if !credible(a.year) {
			a.year, d.Undated = d.last, d.Undated+count.Files
		}
		if d.years[a.format] == nil {
			d.years[a.format] = map[int]repo.Count{}
		}
		d.years[a.format][a.year] = d.years[a.format][a.year].Plus(count)
	}
}

func (d *draft) repository() {
	const file = "repository.ini"
	d.printf(file, "[repository]\nsimulation_start = %d/01/01\nsimulation_end = %d/01/01\nsize_unit = bytes\nduration_unit = s\n", d.first, d.now+1+horizon)
	if d.Policy.Copies > 0 {
		d.printf(file, "; The archive's policy, with its classes weighed by size.\ncopies = %.6g\nscrub_days = %.6g\n", d.Policy.Copies, d.Policy.CycleDays)
	}
	d.printf(file, "; For the cost of a year, as in 20 for each terabyte, falling by a tenth:\n; storage_price = 20 / 1e12 * Math:pow(0.9, elapsedYears)\n")
	d.printf("formats.ini", "; A version lasts from its first file to its last, or for ever if it was in use in the last %d years. Put in what you know.\n", recent)
	d.printf("ingests.ini", "; What is there, with its mean size.\n")
	d.printf("growth.ini", "; As much again each year as in the last %d. Delete this file for a closed collection.\n", min(recent, d.last-d.first+1))
}

func mean(c repo.Count) string {
	return strconv.FormatFloat(float64(c.Bytes)/float64(c.Files), 'f', -1, 64)
}

func (d *draft) family(name string, versions []format) {
	d.printf("formats.ini", "\n[filetype]\nname = %s\n", name)
	var lately repo.Count
	expires := false
	for i, f := range versions {
		years := slices.Sorted(maps.Keys(d.years[f]))
		for _, year := range years {
			count := d.years[f][year]
			d.printf("ingests.ini", "\n[ingest]\ntype = %s\nversion = %s\ningest_date = %d/01/01\nquantity = %d\nfilesize = %s\n", name, f.version, year, count.Files, mean(count))
			if year > d.last-recent {
				lately = lately.Plus(count)
			}
		}
		d.printf("formats.ini", "\n[version%d]\nname = %s\ncreated = %d\n", i+1, f.version, slices.Min(append(years, d.last)))
		if len(years) > 0 && slices.Max(years) <= d.last-recent {
			d.printf("formats.ini", "expired = %d\n", slices.Max(years)+1)
			expires = true
		}
	}
	if lately.Files > 0 {
		// Whole files arrive, and their size makes up for the rounding.
		span := int64(min(recent, d.last-d.first+1))
		quantity := max((lately.Files+span/2)/span, 1)
		d.printf("growth.ini", "\n[ingest]\ntype = %s\nversion = [best]\ningest_date = %d/01/01\nsuccessive_intervall = 1\nsuccessive_count = %d\nquantity = %d\nfilesize = %s\n",
			name, d.now+1, horizon, quantity, mean(repo.Count{Files: quantity * span, Bytes: lately.Bytes}))
	}
	if expires && lately.Files > 0 {
		d.printf(scenario.Variants+"/on-expiry/rules.ini", "[migrationrule]\ntype = %[1]s\nterm = Math:max(version_expired, %[2]d)\n\n"+
			"[destination1]\ndestination_version = [maximal_step]\ntool = %[1]s2%[1]s\n\n; Not measured.\n[tool]\nname = %[1]s2%[1]s\nsize = currentsize\nduration = 0\n\n", name, d.now+1)
	}
}

func (d *draft) measured() {
	for _, key := range slices.SortedFunc(maps.Keys(d.tools), func(x, y toolKey) int {
		return cmp.Or(cmp.Compare(x.workflow, y.workflow), cmp.Compare(x.from, y.from))
	}) {
		t, name := d.tools[key], key.workflow+":"+key.from
		d.printf("tools.ini", "; Fitted to %.f real migrations, of %.f to %.f bytes.\n[tool]\nname = %s\nsize = %s\nduration = %s\n\n", t.size.n, t.size.least, t.size.most, name, &t.size, &t.seconds)
		d.printf(scenario.Variants+"/with-"+key.workflow+"/rules.ini", "; Each new file is migrated as it arrives.\n[migrationrule]\ntype = %s\nterm = file_ingest\ncondition = generation == 0 && file_ingest >= %d\n\n"+
			"[destination1]\ndestination_type = %s\ndestination_version = %s\ntool = %s\n\n", key.from, d.now+1, t.to.family, t.to.version, name)
	}
}
