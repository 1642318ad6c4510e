package repo

import (
	"container/heap"
	"slices"
	"testing"
)

func TestDirectoriesAreFetchedFirstAndFilesInTheOrderOfTheirReading(t *testing.T) {
	var queue errands
	for place, kind := range []Type{TypeFile, TypeDir, TypeFile, TypeDir} {
		heap.Push(&queue, &errand{place: 4 - place, entry: Entry{Type: kind}})
	}
	var places []int
	for len(queue) > 0 {
		places = append(places, heap.Pop(&queue).(*errand).place)
	}
	if want := []int{1, 3, 2, 4}; !slices.Equal(places, want) {
		t.Errorf("got %v, want %v", places, want)
	}
}
