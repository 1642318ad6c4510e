package vnc

import (
	"slices"
	"testing"
)

func FuzzKeysAreRefusedOrAreKeys(f *testing.F) {
	for _, seed := range []string{"ctrl+alt+del", "Ctrl + S", "ctrl++", "+", "f12", "0xffe1", ""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if keys, err := ParseKeys(text); err == nil && (len(keys) == 0 || slices.Contains(keys, 0)) {
			t.Errorf("%q gives %v", text, keys)
		}
	})
}
