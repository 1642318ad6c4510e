package secret

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestScannerAgreesWithASearchOfTheWholeStream(t *testing.T) {
	// Two letters make matches and near misses both common.
	text := func(most int) *rapid.Generator[string] {
		return rapid.StringOfN(rapid.SampledFrom([]rune("ab")), 0, most, -1)
	}
	rapid.Check(t, func(t *rapid.T) {
		writes := rapid.SliceOf(text(40)).Draw(t, "writes")
		values := rapid.SliceOfN(text(14), 0, 6).Draw(t, "values")
		s := NewScanner(values)
		stream := ""
		for _, w := range writes {
			if n, err := s.Write([]byte(w)); n != len(w) || err != nil {
				t.Fatalf("wrote %d of %d bytes: %v", n, len(w), err)
			}
			stream += w
			want := slices.ContainsFunc(values, func(v string) bool { return len(v) >= 8 && strings.Contains(stream, v) })
			if s.Found() != want {
				t.Fatalf("after %q: found is %v", stream, s.Found())
			}
		}
	})
}

func TestScannerFindsAValueAtEveryWriteSize(t *testing.T) {
	stream := []byte(strings.Repeat(".", 50) + "a-long-canary" + strings.Repeat(".", 50))
	for size := 1; size <= len(stream); size++ {
		s := NewScanner([]string{"never-written", "a-long-canary"})
		buffer := make([]byte, size) // reused, as io.Copy does
		for chunk := range slices.Chunk(stream, size) {
			if _, err := s.Write(buffer[:copy(buffer, chunk)]); err != nil {
				t.Fatal(err)
			}
		}
		if !s.Found() {
			t.Errorf("missed with writes of %d bytes", size)
		}
	}
}
