package recheck

import (
	"fmt"
	"slices"
	"strings"

	"example.org/reprise/internal/text/phrase"
	"example.org/reprise/sandbox"
)

// summary words a check in one line: what differed, what was set aside, and why the verdict may mislead.
func summary(r *sandbox.Result) string {
	var different, equivalent []string
	for _, d := range r.Differences {
		text := fmt.Sprintf("%.300s %.300s", d.Subject, d.Problem)
		if d.Largest > 0 {
			text += fmt.Sprintf(", only in numbers and by at most %.2g relatively", d.Largest)
		}
		different = append(different, text)
	}
	for _, c := range r.Comparisons {
		if c.Match == sandbox.Equivalent {
			equivalent = append(equivalent, fmt.Sprintf("%.300s is equivalent: it differs only in %s", c.Subject, phrase.List(c.SetAside)))
		}
	}
	warnings := r.Warnings
	if r.StatusOnly {
		warnings = slices.Concat(warnings, []string{"the package holds no results but the exit status"})
	}
	return strings.Join(slices.Concat(few(different, "more"), few(equivalent, "more equivalent"), few(warnings, "more warnings"), few(r.Hints, "more hints")), "; ")
}

func few(all []string, others string) []string {
	const shown = 3
	if len(all) <= shown {
		return all
	}
	return append(all[:shown:shown], fmt.Sprint(len(all)-shown, " ", others))
}
