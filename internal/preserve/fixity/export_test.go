package fixity

import "testing"

// TreatAsLarge has every archive keep its tally, until the test ends.
func TreatAsLarge(t *testing.T) {
	usual := largeArchive
	largeArchive = 1
	t.Cleanup(func() { largeArchive = usual })
}
