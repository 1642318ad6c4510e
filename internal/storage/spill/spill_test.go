package spill

import (
	"cmp"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
)

func numbers(t *testing.T, runSize int) *Sorter[uint32] {
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	s := New(Format[uint32]{Size: 4, Append: binary.BigEndian.AppendUint32, Decode: binary.BigEndian.Uint32, Compare: cmp.Compare[uint32]})
	s.runSize = runSize
	t.Cleanup(s.Close)
	return s
}

func TestRecordsComeBackSortedHoweverManyRunsTheyFill(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, count := range []int{0, 1, 15, 16, 17, 32, 1000} {
		s := numbers(t, 16)
		var want []uint32
		for range count {
			want = append(want, random.Uint32N(300))
			s.Add(want[len(want)-1])
		}
		slices.Sort(want)
		for range 2 {
			if got := slices.Collect(s.All()); !slices.Equal(got, want) || s.Err() != nil || len(s.run) > 16 {
				t.Fatalf("%d records: got %v, %v", count, got, s.Err())
			}
		}
	}
}

func TestLostRecordsAreAnError(t *testing.T) {
	for name, spoil := range map[string]func(*Sorter[uint32]) error{
		"cut short":  func(s *Sorter[uint32]) error { return s.file.Truncate(16) },
		"unwritable": func(s *Sorter[uint32]) error { return s.file.Close() },
	} {
		s := numbers(t, 4)
		for i := range uint32(20) {
			s.Add(i)
			if i == 17 && spoil(s) != nil {
				t.Fatal(name)
			}
		}
		got := slices.Collect(s.All())
		if s.Err() == nil {
			t.Errorf("%s: %v, and no error", name, got)
		}
	}
}
