package fixity

import (
	"fmt"
	"testing"
	"time"

	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

func TestTheBackgroundSpreadsItsReadingOverTheCycle(t *testing.T) {
	const objects, days = 4500, 45
	start := time.Unix(1_800_000_000, 0)
	rows := make([]index.Object, objects)
	for i := range rows {
		rows[i] = index.Object{Hash: layout.Sum(fmt.Append(nil, i)), Checked: start}
	}
	total := 0
	for day := 1; day <= days; day++ {
		now, read := start.Add(time.Duration(day)*24*time.Hour), 0
		for i := range rows {
			if turnHasCome(rows[i], days*24*time.Hour, now) {
				rows[i].Checked = now
				read++
			}
		}
		total += read
		if read < 60 || read > 140 {
			t.Errorf("day %d has %d of %d objects", day, read, objects)
		}
	}
	if total != objects {
		t.Errorf("one cycle has %d reads", total)
	}
}
