package formula

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func env() *Env {
	return &Env{Start: 2011, Now: 2014.5, Created: 2010, Expired: 2022, Ingested: 2012, Size: 100, Generation: 2, Random: rand.New(rand.NewPCG(1, 1))}
}

var meanings = map[string]float64{
	"currentsize * 3,7": 370, "(0,125 + 1,5) * 8": 13, "Math.max(currentsize * 3,7)": 300, "Math:min((3,5), 9)": 3.5, "7 / 2": 3.5, "7 % 4 + 2^3": 11,
	"2.912 − 1.038e + 01 * typeYear + 5.310E + 00 * Math : pow(typeYear, 2)": 46.352,
	"version_expired -2*month": 2021 + 10.0/12, "Math:max( file_ingest , version_created+year*5)": 2015, "(current_date - FILE_INGEST) / year": 2.5,
	"2030/07/01 + (2031-1-1 - 2030)": 2031.5, "elapsedYears": 3, "elapsed_days": 1277, "Math.log(Math.E) + floor(-0.5) + Math:round(-2.5)": -2,
	"generation == 2 && not (currentsize > 100 or false) ? 1 : 0": 1, "generation != 2 ? 1 : Math:abs(-4)": 4,
}

func TestFormulasMeanWhatTheyLookLike(t *testing.T) {
	for text, want := range meanings {
		if f, err := ParseNumber(text, OfFile); err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := f(env()); math.Abs(got-want) > 1e-9 {
			t.Errorf("%s is %v, not %v", text, got, want)
		}
	}
}

func TestWrongFormulasAreExplained(t *testing.T) {
	for text, complaint := range map[string]string{
		"1,000 * 2": "1,000 may be 1000 or 1.000", "Dist:normal(3,7, 1)": "Dist:normal takes 2 arguments, not 3", "3 * * 4": `after "3 * "`,
		"elapsedYear": `did you mean "elapsedyears"`, "Math:sqr(2)": `did you mean "Math:sqrt"`, "currentsize": "currentsize is not known at this point",
		"1 < 2": "1 < 2 is not a number", "1 ? 2 : 3": "1 is neither true nor false", "len(1..1e9)": "len is not a function", "'a'": "is not a number",
		strings.Repeat("(", 5000): "past the limit",
	} {
		if _, err := ParseNumber(text, OfIngest); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("%.40s: got %v, want %q", text, err, complaint)
		}
	}
}

func TestDistributionsHaveTheirMoments(t *testing.T) {
	for text, want := range map[string][2]float64{"Dist:normal(100,5)": {100, 5}, "Dist:weibull(2, 100)": {88.62, 46.33}, "Dist:uniform(10, 22)": {16, 3.464}} {
		f, err := ParseNumber(text, OfYear)
		if err != nil {
			t.Fatal(err)
		}
		const n = 100_000
		e, sum, squares := env(), 0.0, 0.0
		for range n {
			x := f(e)
			sum, squares = sum+x/n, squares+x*x/n
		}
		if deviation := math.Sqrt(squares - sum*sum); math.Abs(sum/want[0]-1) > 0.01 || math.Abs(deviation/want[1]-1) > 0.01 {
			t.Errorf("%s has the mean %g and the deviation %g", text, sum, deviation)
		}
	}
}

func TestEveryDayComesBack(t *testing.T) {
	for day := time.Date(1999, 1, 1, 0, 0, 0, 0, time.UTC); day.Year() < 2006; day = day.AddDate(0, 0, 1) {
		if got := DateOf(day).Time(); !got.Equal(day) {
			t.Fatalf("%s becomes %s", day, got)
		}
	}
}

func FuzzNumber(f *testing.F) {
	for text := range meanings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		number, err := ParseNumber(text, OfFile)
		if err != nil {
			return
		}
		if first, again := number(env()), number(env()); math.Float64bits(first) != math.Float64bits(again) {
			t.Errorf("%q is not repeatable", text)
		}
	})
}
