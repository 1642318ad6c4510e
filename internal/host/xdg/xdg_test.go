package xdg_test

import (
	"testing"

	"example.org/reprise/internal/host/xdg"
)

func TestOnlyAnAbsoluteVariableCounts(t *testing.T) {
	t.Setenv("HOME", "/home/ada")
	for value, want := range map[string]string{"/scratch/": "/scratch/reprise", "scratch": "/home/ada/.cache/reprise", "": "/home/ada/.cache/reprise"} {
		t.Setenv("XDG_CACHE_HOME", value)
		if got := xdg.Cache(); got != want {
			t.Errorf("%q gives %s", value, got)
		}
	}
}

func TestOnlyTheUsersOwnTildeIsExpanded(t *testing.T) {
	t.Setenv("HOME", "/home/ada")
	for path, want := range map[string]string{"~": "/home/ada", "~/f": "/home/ada/f", "~bob/f": "~bob/f", "a/~/f": "a/~/f"} {
		if got := xdg.ExpandHome(path); got != want {
			t.Errorf("%q gives %s", path, got)
		}
	}
}
