//go:build bench && amd64

package bench

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
)

// A handler within the program is the one way below the cost of a stop that needs no privilege.
func TestBenchTrapWithinTheProgram(t *testing.T) {
	w := rig.AsSelf(t)
	writeSources(w)
	w.Copy("testdata/sigsys.c", "../sigsys.c")
	w.Run("gcc -O -shared -fPIC -o ../sigsys.so ../sigsys.c")
	const grep, trapped = "grep -rc include tree", "LD_PRELOAD=$W/sigsys.so "
	contenders := []*contender{
		{name: "native", command: grep},
		{name: "SIGSYS handler, which stores nothing", command: trapped + grep},
		{name: "record again", command: "reprise record -n job -- " + grep},
	}
	race(w, 5, contenders)
	report("files, trapped within the program", contenders)
	// The filter outlives an exec and the handler does not, so the new program dies of SIGSYS.
	w.Try(trapped + "env true").Exits(128 + 31)
}
