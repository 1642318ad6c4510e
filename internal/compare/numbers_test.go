package compare

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func TestNumbersWithinTheToleranceAreEquivalent(t *testing.T) {
	for _, c := range []struct{ name, recorded, now string }{
		{"out", "sum = 14.392725722864989\n", "sum = 14.392725722865723\n"},
		{"out", "[ 0.25        1.5 ]\n", "[ 0.25000001  1.5 ]\n"},
		{"out", "E=-1.0000000D+03, m=125.0000000GeV.\n", "E=-1.0000001D+03, m=125.0000001GeV.\n"},
		{"out", "the mean is 0.99999999.\r\n", "the mean is 1.0.\r\n"},
		{"out", "0.0\n", "-0.0\n"},
		{"a.csv", "a,b\n1,2.00000001\n", "a,b\n1,2\n"},
		{"a.CSV", "a;b\n1;0,01000000\n", "a;b\n1;0,0099999999\n"},
		{"a.json", `{"fit": {"chi2": [1e-9]}}`, `{"fit": {"chi2": [1.00000001e-9]}}`},
		{"a.jsonl", "{\"a\": 1.0}\n{\"a\": NaN}\n", "{\"a\": 1.00000001}\n{\"a\": NaN}\n"},
		{"a.npy", string(npy("<f8", 1, math.NaN())), string(npy("<f8", 1+1e-9, -math.NaN()))},
		{"a.npy", string(npy(">f4", 1)), string(npy(">f4", 1+2e-7))},
		{"a.npz", string(zipped(1e9, "x.npy", string(npy("<f8", 1)))), string(zipped(1e9, "x.npy", string(npy("<f8", 1+1e-9))))},
		{"a.ipynb", `{"nbformat": 4, "cells": [{"outputs": [{"data": {"text/plain": ["0.3"]}}]}]}`,
			`{"nbformat": 4, "cells": [{"outputs": [{"data": {"text/plain": ["0.30000000000000004"]}}]}]}`},
	} {
		strict := compared(t, c.name, c.recorded, c.now, 0)
		if strict.Verdict != Different || strict.Largest == 0 || strict.Largest > 1e-6 || len(strict.Changes) == 0 {
			t.Errorf("%q without a tolerance: %+v", c.now, strict)
		}
		r := compared(t, c.name, c.recorded, c.now, Accepting(strict.Largest))
		if r.Verdict != Equivalent || len(r.SetAside) != 1 || !strings.HasPrefix(r.SetAside[0], "numbers") {
			t.Errorf("%q with the tolerance that was named: %+v", c.now, r)
		}
		if r := compared(t, c.name, c.recorded, c.now, strict.Largest*0.99); r.Verdict != Different {
			t.Errorf("%q is %s just past the tolerance", c.now, r.Verdict)
		}
	}
}

func TestNoToleranceAcceptsWhatIsNoQuantity(t *testing.T) {
	for _, pair := range [][2]string{
		{"sample_1000", "sample_1001"}, {"run-1000", "run-1001"}, {"1000abc", "1001abc"}, {"v1.2.30", "v1.2.31"}, {"1.20.3", "1.21.3"},
		{"2020-01-20", "2021-01-20"}, {"2020-01-20", "2020-01-21"}, {"10:45:41.5", "10:45:41.6"}, {"0,01", "0,1"},
		{"1.0", "nan"}, {"1e999", "2e999"}, {"1e-999", "5e-999"}, {"1 2", "12"}, {"1 2", "1  2"}, {"1.0 up", "1.1 down"}, {"1\n", "1\n1\n"}, {"1\n", "1"},
		{`["1.0"]`, `["1.1"]`}, {`{"1.0": 1}`, `{"1.1": 1}`},
		{string(npy("<f8", 1)), string(npy("<f8", math.NaN()))},
		{string(npy("<f8", math.MaxFloat64)), string(npy("<f8", math.Inf(1)))},
		{string(npy("<i8", 1)), string(npy("<i8", 1.1))},
		{"##fileformat=VCF\nc\t1000\n", "##fileformat=VCF\nc\t1001\n"},
	} {
		if r := compared(t, "a", pair[0], pair[1], 0.9); r.Verdict != Different || r.Largest != 0 {
			t.Errorf("%q and %q: %+v", pair[0], pair[1], r)
		}
	}
	for _, pair := range [][2]string{{"1", "-1"}, {"0", "1e-300"}, {"1e308", "-1e308"}} {
		if r := compared(t, "a", pair[0], pair[1], 0.9); r.Verdict != Different || Accepting(r.Largest) != 0 {
			t.Errorf("%q and %q: %+v", pair[0], pair[1], r)
		}
	}
}

func TestTheLargestDifferenceIsFoundPastTheListedOnes(t *testing.T) {
	recorded, now := strings.Repeat("1.0\n", 500), strings.Repeat("1.001\n", 499)+"2.0\n"
	if r := compared(t, "a", recorded, now, 0); r.Largest != 0.5 || len(r.Changes) != maxChanges || r.Problem != "in line 1" {
		t.Errorf("largest %v, %d changes, %s", r.Largest, len(r.Changes), r.Problem)
	}
	if r := compared(t, "a", recorded+"good", now+"bad", 0); r.Largest != 0 {
		t.Errorf("a changed word counts as numbers alone: %v", r.Largest)
	}
}

func TestToleranceIsFromZeroToBelowOne(t *testing.T) {
	for tolerance, valid := range map[float64]bool{0: true, 1e-9: true, 1: false, -1e-9: false, math.NaN(): false} {
		if err := CheckTolerance(tolerance); (err == nil) != valid {
			t.Errorf("%v: %v", tolerance, err)
		}
	}
}

func TestADiffOfLongLinesShowsWhatDiffers(t *testing.T) {
	start, end := strings.Repeat("é,", 5000), strings.Repeat(",z", 5000)
	r := compared(t, "a.txt", "head\n"+start+"chi2=1"+end, "head\n"+start+"chi2=7"+end, 0)
	for _, want := range []string{"\n-…", "chi2=1,z", "\n+…", "chi2=7,z", "…\n"} {
		if !strings.Contains(r.Diff, want) || len(r.Diff) > 1000 || strings.ContainsRune(r.Diff, '\ufffd') {
			t.Errorf("want %q in a short diff:\n%s", want, r.Diff)
		}
	}
}

func TestAChangePastTheDiffIsStillShown(t *testing.T) {
	same := strings.Repeat(strings.Repeat("x", 1023)+"\n", MaxDiffBytes/1024+1)
	r := compared(t, "a.txt", same+"good\n", same+"bad\n", 0)
	if want := []Change{{"line 4098", "good", "bad"}}; r.Diff != "" || !slices.Equal(r.Changes, want) {
		t.Errorf("got %q and %q", r.Diff, r.Changes)
	}
}

func TestATableHasTheChangedRows(t *testing.T) {
	r := compared(t, "a.tsv.gz", gzipped([]byte("\ufeffa\tb\n1\t2\n3\t4\n"), 1), gzipped([]byte("\ufeffa\tb\n1\t2\n3\t5\n6\t7\n"), 1), 0)
	if r.Table == nil || !slices.Equal(r.Table.Header, []string{"a", "b"}) || len(r.Table.Rows) != 2 {
		t.Fatalf("got %+v", r.Table)
	}
	if changed, added := r.Table.Rows[0], r.Table.Rows[1]; changed.Number != 3 || changed.Now[1] != "5" || added.Recorded != nil {
		t.Errorf("got %+v", r.Table.Rows)
	}
}
