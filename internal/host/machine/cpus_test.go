package machine

import (
	"slices"
	"testing"
)

func TestAListOfProcessorsIsAsTheKernelWordsIt(t *testing.T) {
	const list = "0-2,5,7-8\n"
	if cpus := parseCPUList(list); !slices.Equal(cpus, []int{0, 1, 2, 5, 7, 8}) || CPUList(cpus) != list {
		t.Errorf("got %v, and %q", cpus, CPUList(cpus))
	}
}

func TestCPUInfoIsCutDownToSomeProcessors(t *testing.T) {
	const first, second, end = "processor\t: 0\nflags\t: a\n\n", "processor\t: 1\nflags\t: b\n\n", "Hardware\t: 7\n"
	if got := CPUInfoOf(first+second+end, []int{1}); got != second+end {
		t.Errorf("got %q", got)
	}
}

func FuzzAListOfProcessorsSurvivesBeingWorded(f *testing.F) {
	for _, list := range []string{"0", "0-3,8\n", "3-1", "0-99999999999", "1,1", ""} {
		f.Add(list)
	}
	f.Fuzz(func(t *testing.T, list string) {
		cpus := parseCPUList(list)
		if again := parseCPUList(CPUList(cpus)); !slices.Equal(again, cpus) || len(cpus) > maxCPUs {
			t.Errorf("%q gave %v, and then %v", list, cpus, again)
		}
	})
}
