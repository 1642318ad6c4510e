package fixity

import (
	"time"

	"example.org/reprise/internal/storage/index"
)

// siteTally counts the copies at one site.
type siteTally struct {
	SiteStatus
	Expected int // that a scrub would read there
	// Later are those that were not due yet, by the thousandth of a cycle in which they will be.
	Later map[int64]dueStep
}

// dueStep is some copies that fall due at about the same time.
type dueStep struct {
	First int64 // when the first does, in Unix seconds
	Count int
}

// count enters one row. expected says whether a scrub would read that copy.
func (s *siteTally) count(row index.Object, cycle time.Duration, expected bool, now time.Time) {
	switch {
	case row.State == index.Corrupt:
		s.Corrupt++
	case row.State == index.Missing:
		s.Missing++
	case row.State == index.Unreachable:
		s.Unreachable++
	case row.State == index.Cold:
		s.Cold++
	case row.Checked.IsZero():
		s.Unchecked++
	default:
		s.OK++
	}
	if row.State != index.Cold {
		s.OldestCheck = earlier(s.OldestCheck, row.Checked)
	}
	if !expected {
		return
	}
	s.Expected++
	due := row.Checked.Add(cycle)
	if row.Trouble() || undated(row, now) || !due.After(now) {
		s.Due++
		return
	}
	key := due.Truncate(cycle / 1000).Unix()
	step, begun := s.Later[key]
	if !begun || due.Unix() < step.First {
		step.First = due.Unix()
	}
	step.Count++
	s.Later[key] = step
}

// at returns the counts as of now, at a site that may have failed to answer since.
func (s *siteTally) at(now time.Time, down bool) *SiteStatus {
	status := s.SiteStatus
	for _, step := range s.Later {
		if step.First <= now.Unix() {
			status.Due += step.Count
		}
	}
	if down {
		status.Unreachable += status.OK + status.Unchecked
		status.OK, status.Unchecked, status.Due = 0, 0, s.Expected
	}
	return &status
}

// earlier passes over the zero time.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
