package fixity

import (
	"fmt"
	"time"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/linelog"
)

const (
	historyFile = "checks.log"
	historyLine = "%s checked %d objects, %d bytes; %d damaged, %d repaired"
)

// Day sums the scrubs of one day.
type Day struct {
	Date     string `json:"date"` // in UTC
	Objects  int64  `json:"objects"`
	Bytes    int64  `json:"bytes"`
	Damaged  int    `json:"damaged"` // newly found
	Repaired int    `json:"repaired"`
}

func (s *scrub) logHistory() error {
	damaged, repaired := s.report.Unlisted.Damaged, s.report.Unlisted.Repaired
	for _, p := range s.report.Problems {
		if p.Damage() && !p.known {
			damaged++
		}
		if p.Repaired {
			repaired++
		}
	}
	return logHistory(s.set.Home, s.report.Checked(), damaged, repaired)
}

func logHistory(home string, checked repo.Count, damaged, repaired int) error {
	if checked.Files == 0 && damaged+repaired == 0 {
		return nil
	}
	return linelog.Append(home, historyFile,
		fmt.Sprintf(historyLine+"\n", time.Now().UTC().Format(time.RFC3339), checked.Files, checked.Bytes, damaged, repaired))
}

// History returns the last so many days of the archive whose home is given, oldest first.
func History(home string, days int) ([]Day, error) {
	history, byDate := make([]Day, days), map[string]*Day{}
	for i := range history {
		history[i].Date = time.Now().UTC().AddDate(0, 0, i+1-days).Format(time.DateOnly)
		byDate[history[i].Date] = &history[i]
	}
	lines, err := linelog.Tail(home, historyFile, 8<<20) // ten years of hourly passes
	for _, line := range lines {
		var d Day
		if _, err := fmt.Sscanf(line, historyLine, &d.Date, &d.Objects, &d.Bytes, &d.Damaged, &d.Repaired); err != nil || len(d.Date) < len(time.DateOnly) {
			continue
		}
		if sum := byDate[d.Date[:len(time.DateOnly)]]; sum != nil {
			*sum = Day{sum.Date, sum.Objects + d.Objects, sum.Bytes + d.Bytes, sum.Damaged + d.Damaged, sum.Repaired + d.Repaired}
		}
	}
	return history, err
}
