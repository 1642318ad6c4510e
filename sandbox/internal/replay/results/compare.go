package results

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"example.org/reprise/internal/repo"
)

// Mismatch is a path that a re-run left otherwise than the recording did.
type Mismatch struct {
	Path      string
	Problem   string
	Want, Got *repo.Entry // nil for nothing
	Written   bool        // Got is in the upper layer, not an input
}

// Compare holds a re-run's changes against the recorded ones, and also returns
// how many files it compared. Times and owners do not count.
func Compare(ctx context.Context, want, got []repo.Change, hash Hasher, ignored func(path string) bool) (mismatches []Mismatch, files int, err error) {
	pairs := map[string]*Mismatch{}
	for _, c := range want {
		pairs[c.Path] = &Mismatch{Path: c.Path, Want: c.New, Got: c.Old}
	}
	for _, c := range got {
		if pairs[c.Path] == nil {
			pairs[c.Path] = &Mismatch{Path: c.Path, Want: c.Old}
		}
		pairs[c.Path].Got, pairs[c.Path].Written = c.New, true
	}
	for path, m := range pairs {
		if ignored(path) || m.Want != nil && m.Want.Withheld && m.Got != nil {
			continue
		}
		if m.Want != nil && m.Want.Type != repo.TypeDir {
			files++
		}
		if m.Written && m.Got != nil && m.Want != nil && m.Want.Size == m.Got.Size {
			if err := hash(ctx, path, m.Got); err != nil {
				return nil, 0, err
			}
		}
		if m.Problem = differ(m.Want, m.Got); m.Problem == "" && !m.Written && m.Got != nil && m.Got.MetadataOnly() && m.Want.Known() {
			m.Problem = "was not written"
		}
		if m.Problem != "" {
			mismatches = append(mismatches, *m)
		}
	}
	slices.SortFunc(mismatches, func(a, b Mismatch) int { return cmp.Compare(a.Path, b.Path) })
	return mismatches, files, nil
}

// differ says how got differs from want, or nothing.
func differ(want, got *repo.Entry) string {
	const compared = 0o1777 // a sandbox drops setuid and setgid
	switch {
	case want == nil && got == nil:
		return ""
	case want == nil:
		return "was not there after the recorded run"
	case got == nil:
		return "is missing"
	case want.Type != got.Type:
		return fmt.Sprintf("is a %s; recorded: a %s", got.Type, want.Type)
	case want.Type == repo.TypeFile && want.Size != got.Size:
		return fmt.Sprintf("differs: %d bytes; recorded: %d", got.Size, want.Size)
	case want.Known() && got.Known() && want.SHA256 != got.SHA256:
		return "differs"
	case want.Target != got.Target:
		return fmt.Sprintf("points to %q; recorded: %q", got.Target, want.Target)
	case want.Type == repo.TypeSymlink || isStub(got):
		return ""
	case (want.Mode^got.Mode)&compared != 0 && (want.RunMode()^got.Mode)&compared != 0:
		return fmt.Sprintf("has mode %s; recorded: %s", got.Mode, want.Mode)
	}
	return ""
}
