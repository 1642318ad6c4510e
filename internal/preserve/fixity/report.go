package fixity

import (
	"fmt"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
)

// Report is the outcome of a scrub.
type Report struct {
	Versions int          `json:"versions"`
	Sites    []SiteReport `json:"sites"`
	Problems []Problem    `json:"problems"`
	Unlisted Count        `json:"unlisted,omitzero"` // the problems past the bound
	Logged   []repo.Name  `json:"logged"`            // versions that the audit log lacked
	Skipped  []repo.Name  `json:"untrusted"`         // whose references were not followed
	Warnings []string     `json:"warnings"`
}

// SiteReport counts the work at one site.
type SiteReport struct {
	Name    string     `json:"name"`
	Checked repo.Count `json:"checked"`
	NotDue  int        `json:"not_due"`
	Cold    int        `json:"cold,omitempty"` // due, but in cold storage and so not read
}

// maxProblems bounds a list of problems, since a site may have lost millions of objects.
const maxProblems = 10_000

// Count sums up problems.
type Count struct {
	Problems int `json:"problems"`
	Damaged  int `json:"damaged"`
	Repaired int `json:"repaired"`
}

// List returns problems with p added, or counts p if they are too many.
func (c *Count) List(problems []Problem, p Problem) []Problem {
	if len(problems) < maxProblems {
		return append(problems, p)
	}
	c.count(p)
	return problems
}

func (c *Count) count(p Problem) {
	c.Problems++
	if p.Damage() {
		c.Damaged++
	}
	if p.Repaired {
		c.Repaired++
	}
}

func (r *Report) add(p Problem) { r.Problems = r.Unlisted.List(r.Problems, p) }

// Totals counts all problems, listed or not.
func (r *Report) Totals() Count {
	totals := r.Unlisted
	for _, p := range r.Problems {
		totals.count(p)
	}
	return totals
}

// Checked returns what was read at all sites together.
func (r *Report) Checked() (total repo.Count) {
	for _, s := range r.Sites {
		total = total.Plus(s.Checked)
	}
	return total
}

// Damage reports whether anything was corrupt or missing, repaired or not.
func (r *Report) Damage() bool { return r.Totals().Damaged > 0 }

// Summary says in a few words what was checked and found.
func (r *Report) Summary() string {
	totals := r.Totals()
	text := r.Checked().AsObjects() + "; " + phrase.Count(totals.Problems, "problem")
	if totals.Problems > 0 {
		text += fmt.Sprintf(", %d repaired", totals.Repaired)
	}
	return text
}
