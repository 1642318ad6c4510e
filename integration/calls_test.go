package integration

import (
	"fmt"
	"path/filepath"
	"strconv"
	"testing"

	"example.org/reprise/integration/internal/rig"
)

func TestRandomFileCallsMatchTheBareKernel(t *testing.T) {
	t.Parallel()
	const programs = 50 // for each seed
	for seed := range rig.Seeds(2) {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			w := begin(t).Static()
			w.Copy(filepath.Join("testdata", "calls.py"), "../calls.py")
			command := "python3 -S ../calls.py %s " + fmt.Sprint(seed, " ", programs)
			s := scenario{setup: fmt.Sprintf(command, "plant"), run: fmt.Sprintf(command, "run"), movesUnseen: true}
			if seed%2 == 1 {
				// The tree engine shows the mode only of a file whose content was kept.
				s.flags, s.engines, s.movesUnseen = "--whole .", "fuse tree redirect", false
			}
			s.check(w)
		})
	}
}
