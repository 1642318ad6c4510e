package scenario

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"example.org/reprise/internal/forecast/formula"
	"example.org/reprise/internal/text/tomlfile"
)

// values turns entries into what they mean. It keeps the first error, and after one gives zeros.
type values struct{ err error }

func (v *values) failf(at Place, format string, args ...any) {
	v.err = cmp.Or(v.err, at.Errorf(format, args...))
}

// get returns the entry with a key, or one of its synonyms.
func (v *values) get(s *section, keys ...string) *entry {
	found := &entry{Place: s.Place, key: keys[0]}
	s.asked = append(s.asked, keys[0])
	for _, e := range s.entries {
		if !slices.ContainsFunc(keys, func(key string) bool { return fold(key) == fold(e.key) }) {
			continue
		}
		if found.used && !strings.EqualFold(found.value, e.value) {
			v.failf(e.Place, "%s contradicts line %d", e.key, found.Line)
		}
		found, e.used = e, true
	}
	return found
}

// read calls fn for a section, and refuses the keys that it did not ask for. A misspelt key is the cause of a missing one, so it goes first.
func (v *values) read(s *section, fn func()) {
	if v.err != nil {
		return
	}
	fn()
	v.get(s, "name")
	v.get(s, "description")
	for _, e := range s.entries {
		if !e.used {
			v.err = e.Errorf("unknown key %.60q in [%s]; %s", e.key, s.kind, tomlfile.Suggest(strings.ToLower(e.key), s.asked))
			return
		}
	}
}

func (v *values) need(e *entry) *entry {
	if e.value == "" {
		v.failf(e.Place, "%s needs a value", e.key)
	}
	return e
}

// or gives an entry its default.
func (e *entry) or(value string) *entry {
	return &entry{Place: e.Place, key: e.key, value: cmp.Or(e.value, value)}
}

func (v *values) number(e *entry, scope formula.Scope) Number {
	f, err := formula.ParseNumber(v.need(e).value, scope)
	if err != nil {
		v.failf(e.Place, "%s: %v", e.key, err)
		f = formula.Constant(0)
	}
	return Number{e.Place, f}
}

func (v *values) condition(s *section) formula.Condition {
	e := v.get(s, "condition", "execute_condition").or("true")
	f, err := formula.ParseCondition(e.value, formula.OfFile)
	if err != nil {
		v.failf(e.Place, "%s: %v", e.key, err)
	}
	return f
}

func (v *values) within(e *entry, least, most float64) float64 {
	x := v.number(e, formula.OfYear).Of(&formula.Env{Random: rand.New(rand.NewPCG(0, 0))})
	if !(x >= least && x <= most) {
		v.failf(e.Place, "%s is from %g to %.f, not %g", e.key, least, most, x)
		return least
	}
	return x
}

func (v *values) whole(e *entry, least, most float64) int {
	x := v.within(e, least, most)
	if x != math.Floor(x) {
		v.failf(e.Place, "%s is a whole number", e.key)
	}
	return int(x)
}

// oneOf returns which of some words an entry has.
func (v *values) oneOf(e *entry, words ...string) int {
	i := slices.IndexFunc(words, func(word string) bool { return fold(word) == fold(e.value) })
	if i < 0 {
		v.failf(e.Place, "%s is one of %s, not %.60q", e.key, strings.Trim(strings.Join(words, ", "), ", "), e.value)
	}
	return max(i, 0)
}

func (v *values) keepsOriginal(s *section) bool {
	return v.oneOf(v.get(s, "keeporiginal").or("false"), "false", "true", "no", "yes", "0", "1")%2 == 1
}

func (v *values) date(e *entry) formula.Date {
	for _, layout := range []string{"2006", "2006/1/2", "2006-1-2", "2006.1.2", "2006/1", "2006-1", "2.1.2006"} {
		if t, err := time.Parse(layout, strings.ReplaceAll(v.need(e).value, " ", "")); err == nil {
			return formula.DateOf(t)
		}
	}
	v.failf(e.Place, "%s is a year or a date with the year first, such as 2011/01/31, not %.60q", e.key, e.value)
	return 0
}

func (v *values) expiry(e *entry) formula.Date {
	if strings.Trim(e.value, "-–—") == "" || strings.EqualFold(e.value, "never") {
		return formula.Never
	}
	return v.date(e)
}

func (v *values) repeats(s *section, most float64) Repeats {
	interval := v.get(s, "successive_intervall", "successive_interval")
	r := Repeats{max(v.whole(v.get(s, "successive_count").or("1"), 0, most), 1), v.within(interval.or("1"), 0, maxYears)}
	if r.Count > 1 && r.Interval == 0 {
		v.failf(interval.Place, "%s is more than 0 years, since there are repeats", interval.key)
	}
	return r
}

// unit returns what a named unit is worth, or 0 for none.
func (v *values) unit(e *entry, names []string, worths ...float64) float64 {
	return append([]float64{0}, worths...)[v.oneOf(e, append([]string{""}, names...)...)]
}

// registry is things by their names, in any case.
type registry[T any] struct {
	noun   string
	places map[string]Place
	things map[string]*T
	names  []string
}

func newRegistry[T any](noun string) *registry[T] {
	return &registry[T]{noun: noun, places: map[string]Place{}, things: map[string]*T{}}
}

func (r *registry[T]) add(v *values, at Place, name string, thing *T) {
	key := strings.ToLower(name)
	if first, twice := r.places[key]; twice {
		v.failf(at, "the %s %.60q is defined at %s too", r.noun, name, first)
	}
	r.places[key], r.things[key], r.names = at, thing, append(r.names, key)
}

func (r *registry[T]) find(v *values, e *entry) *T {
	key := strings.ToLower(v.need(e).value)
	if thing := r.things[key]; thing != nil {
		return thing
	}
	hint := "none is defined"
	if len(r.names) > 0 {
		hint = tomlfile.Suggest(key, r.names)
	}
	v.failf(e.Place, "unknown %s %.60q; %.300s", r.noun, e.value, hint)
	return new(T)
}
