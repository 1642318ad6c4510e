package results

import (
	"context"
	"fmt"
	"maps"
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

// OnlyBytes reports whether the re-run wrote a file that is as recorded but for
// its bytes, and whether both versions of those are at hand.
func (m *Mismatch) OnlyBytes() bool {
	return m.Written && m.Want != nil && m.Got != nil && m.Want.Type == repo.TypeFile && m.Got.Type == repo.TypeFile &&
		m.Want.Known() && !m.Want.External() && !isStub(m.Got) && differInMode(m.Want, m.Got) == ""
}

// Tally is how the outputs of a re-run compare with the recorded ones, byte for byte.
type Tally struct {
	Compared   int      // files that the recorded run left
	Same       []string // of those
	Mismatches []Mismatch
	Unseen     []string // files whose recorded content was left out
}

// Compare holds a re-run's changes against the recorded ones. Times and owners do not count.
func Compare(ctx context.Context, want, got []repo.Change, hash Hasher, ignored func(path string) bool) (t Tally, err error) {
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
	for _, path := range slices.Sorted(maps.Keys(pairs)) {
		if ignored(path) {
			continue
		}
		if err := t.add(ctx, pairs[path], hash); err != nil {
			return Tally{}, err
		}
	}
	return t, nil
}

func (t *Tally) add(ctx context.Context, m *Mismatch, hash Hasher) error {
	both := m.Want != nil && m.Got != nil
	if both && m.Want.Withheld {
		t.Unseen = append(t.Unseen, m.Path)
		return nil
	}
	if both && m.Written && m.Want.Size == m.Got.Size {
		if err := hash(ctx, m.Path, m.Got); err != nil {
			return err
		}
	}
	m.Problem = differ(m.Want, m.Got)
	if m.Problem == "" && both && !m.Written && m.Got.MetadataOnly() && m.Want.Known() {
		m.Problem = "was not written"
	}
	isFile := m.Want != nil && m.Want.Type != repo.TypeDir
	if isFile {
		t.Compared++
	}
	if m.Problem != "" {
		t.Mismatches = append(t.Mismatches, *m)
	} else if isFile {
		t.Same = append(t.Same, m.Path)
	}
	return nil
}

// differ says how got differs from want, or nothing.
func differ(want, got *repo.Entry) string {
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
	}
	return differInMode(want, got)
}

func differInMode(want, got *repo.Entry) string {
	const compared = 0o1777 // a sandbox drops setuid and setgid
	if (want.Mode^got.Mode)&compared != 0 && (want.RunMode()^got.Mode)&compared != 0 {
		return fmt.Sprintf("has mode %s; recorded: %s", got.Mode, want.Mode)
	}
	return ""
}
