//go:build bench

package bench

import (
	"fmt"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

// The sample has every kind of event. With 120 times its ingests, those are ten million files.
func TestBenchForecast(t *testing.T) {
	w := rig.AsSelf(t)
	w.CopyFolder(testenv.Repository()+"/examples/forecast/sample", "plan")
	w.Run(`sed -i -E 's/^quantity = (.*)/quantity = 120 * (\1)/' plan/repository.ini`)
	c := &contender{name: "forecast", command: "reprise forecast plan -o out --json > summary.json", check: "cksum out/years.csv"}
	race(w, 5, []*contender{c})
	events, files := w.Run("jq .[0].events summary.json").Number(), w.Run("jq .[0].overall.ingests summary.json").Number()
	if files != 120*84_840 {
		t.Errorf("it has ingested %d files", files)
	}
	fmt.Printf("%d files ingested, %d events in %.2f s: %.f a second (target 1,500,000), peak %d MiB (target 1024)\n",
		files, events, c.median(), float64(events)/c.median(), c.peakKiB>>10)
}
