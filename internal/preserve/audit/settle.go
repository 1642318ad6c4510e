package audit

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
)

// A person settles each finding: either the archive is right, or the log is.

// Resolve returns the one logged or present version that text names. It needs a number.
func (e *Evidence) Resolve(text string) (repo.Name, error) {
	want, err := repo.ParseName(text)
	if err != nil {
		return want, err
	}
	var found []repo.Name
	for _, n := range slices.Concat(copies.Sorted(e.all), copies.Sorted(e.Here.Names)) {
		if copies.Matches(want, n) && !slices.Contains(found, n) {
			found = append(found, n)
		}
	}
	switch len(found) {
	case 0:
		return want, fmt.Errorf("%w: %s is neither in the archive nor in its logs", repo.ErrNotFound, text)
	case 1:
		return found[0], nil
	}
	return want, fmt.Errorf("%s could mean %s or %s: give it as `reprise audit` prints it", text, found[0], found[1])
}

// Accept signs that what the archive now has under name, or its absence, is right.
func (e *Evidence) Accept(ctx context.Context, name repo.Name) error {
	n := e.Here.Names[name]
	switch {
	case n.Live():
		return errors.Join(Enter(ctx, e.Here.Site, Accept, n.Version), e.acceptNotes(ctx, name))
	case n.Present && !n.Removed:
		return fmt.Errorf("the name file of %s is corrupt: `reprise scrub` repairs it, and `reprise rm %[1]s` gives it up", name)
	}
	v, _ := e.all[name].Version()
	v.Name = name
	if err := Enter(ctx, e.Here.Site, Remove, v); err != nil {
		return err
	}
	return e.Here.Write(func(w *copies.Writer) error { return w.Withdraw(ctx, name) })
}

// Restore makes name what was logged, here and at each replica that has
// something else. id, the start of a package id, chooses where logs disagree.
func (e *Evidence) Restore(ctx context.Context, name repo.Name, id string) (repo.Version, error) {
	c := e.claimAt(e.Here, name)
	choices := slices.DeleteFunc(slices.Clone(c.Versions), func(v repo.Version) bool {
		return !strings.HasPrefix(v.ID.String(), strings.ToLower(id))
	})
	if len(choices) != 1 {
		return repo.Version{}, fmt.Errorf("%s was logged as %s: give one of those ids after the name", name, c.ids())
	}
	v := choices[0]
	if len(c.Versions) > 1 || c.Removed {
		if err := Enter(ctx, e.Here.Site, Accept, v); err != nil {
			return v, err
		}
	}
	for _, w := range e.Sites() {
		n := w.Names[name]
		if w != e.Here && !n.Present && !n.Removed && !w.Logged()[name].Stands() {
			continue
		}
		if !n.Present || !bytes.Equal(n.Encode(), v.Encode()) {
			if err := w.Write(func(sw *copies.Writer) error { return sw.Name(ctx, v, n.Present) }); err != nil {
				return v, err
			}
		}
		if n.Removed {
			if err := w.SetAside(ctx, copies.NamePath(name, true)); err != nil {
				return v, err
			}
		}
	}
	if err := e.hearAgain(ctx); err != nil {
		return v, err
	}
	return v, e.restoreNotes(ctx, name)
}

// Forget sets aside every copy of a log that is corrupt, or that the archive's own does not bear out.
// It returns whose they were.
func (e *Evidence) Forget(ctx context.Context, id string) (whose []string, err error) {
	id = strings.ToLower(id)
	if _, known := e.longest[id]; !known {
		return nil, fmt.Errorf("there is no log %s; `reprise audit` lists them", id)
	}
	ours := e.Here.logs[id].log
	for _, w := range e.witnesses() {
		if c := w.logs[id]; c.damage != nil || c.log != nil && (ours == nil || !ours.extends(c.log)) {
			if err := w.SetAside(ctx, logPath(id)); err != nil {
				return whose, err
			}
			whose = append(whose, w.title())
		}
	}
	return whose, nil
}
