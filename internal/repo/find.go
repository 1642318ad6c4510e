package repo

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"example.org/reprise/internal/storage/onserver"
)

const minIDPrefix = 8

// Match returns every version that text stands for, oldest first: all those of
// one name, or the one that is numbered, or those with the given package id.
func (a *Archive) Match(text string) ([]Version, error) {
	n, err := ParseName(text)
	if err != nil {
		return nil, err
	}
	versions, err := a.Versions(n)
	if err != nil {
		return nil, err
	}
	if len(versions) == 0 {
		return a.matchID(text, n)
	}
	if names := distinct(versions, func(v Version) string { return v.Name.Newest().String() }); len(names) > 1 {
		return nil, fmt.Errorf("%s could mean %s: give the collection too", text, strings.Join(names, " or "))
	}
	return versions, nil
}

func (a *Archive) matchID(text string, n Name) ([]Version, error) {
	all, err := a.Versions(Name{})
	if errors.Is(err, onserver.ErrNoCatalog) {
		return nil, fmt.Errorf("%w: %s is not in %s", ErrNotFound, text, a.Dir())
	} else if err != nil {
		return nil, err
	}
	var versions []Version
	for _, v := range all {
		if len(text) >= minIDPrefix && v.Damage == nil && strings.HasPrefix(v.ID.String(), strings.ToLower(text)) {
			versions = append(versions, v)
		}
	}
	switch ids := distinct(versions, func(v Version) string { return v.ID.String() }); len(ids) {
	case 0:
		if len(all) == 0 {
			return nil, fmt.Errorf("%w: %s is not in %s, which %w", ErrNotFound, text, a.Dir(), ErrNoPackages)
		}
		return nil, fmt.Errorf("%w: %s is not in %s%s", ErrNotFound, text, a.Dir(), suggest(n, all))
	case 1:
		return versions, nil
	default:
		return nil, fmt.Errorf("%d package ids start with %s: give more digits", len(ids), text)
	}
}

func distinct(versions []Version, key func(Version) string) []string {
	keys := make([]string, len(versions))
	for i, v := range versions {
		keys[i] = key(v)
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

func suggest(n Name, all []Version) string {
	best, nearest := Name{}, min(2, len(n.Name)/2)
	for _, v := range all {
		if d := levenshtein.ComputeDistance(strings.ToLower(n.Name), strings.ToLower(v.Name.Name)); d <= nearest {
			best, nearest = v.Name, d
		}
	}
	if best.Name == "" {
		return "; `reprise ls` lists what is"
	}
	if n.Number == 0 {
		best = best.Newest()
	}
	return fmt.Sprintf("; did you mean %s?", best)
}

// Find returns the version that text names: a [Name], which without a number
// means the newest, or at least eight digits of a package id.
func (a *Archive) Find(text string) (Version, error) {
	versions, err := a.Match(text)
	if err != nil {
		return Version{}, err
	}
	// Falling back to an older version would pass it off as the newest.
	v := versions[len(versions)-1]
	return v, v.Damage
}
