package integration

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
)

var (
	allEngines = []string{"fuse", "tree", "redirect"}
	// exactEngines keep the order of listings, tell of missed files and take every rule.
	exactEngines = []string{"fuse", "redirect"}
)

// onEach runs a test for each of the engines, as an ordinary user. $ON has the flag that chooses it.
func onEach(t *testing.T, engines []string, test func(*rig.World)) {
	t.Helper()
	t.Parallel()
	for _, engine := range engines {
		t.Run(engine, func(t *testing.T) {
			w := begin(t)
			w.Env = append(w.Env, "ON=--engine="+engine)
			test(w)
		})
	}
}

// onEachAsBoth is onEach as root too.
func onEachAsBoth(t *testing.T, engines []string, test func(*rig.World)) {
	t.Helper()
	t.Parallel()
	for _, engine := range engines {
		t.Run(engine, func(t *testing.T) {
			rig.AsBoth(t, func(w *rig.World) {
				w.Env = append(w.Env, "ON=--engine="+engine)
				test(w)
			})
		})
	}
}
