package scenario

import (
	"slices"
	"sort"

	"example.org/reprise/internal/forecast/formula"
)

// Best returns the version that lasts longest of those that exist at a date, or nil.
func (f *Family) Best(now formula.Date) *Version {
	for _, v := range slices.Backward(f.Versions) {
		if !now.Before(v.Created) {
			return v
		}
	}
	return nil
}

// Target returns the version to which a file of the version from goes, or nil.
// A step leads only to a version that is in use, and within a family only to one that lasts longer.
func (c *Choice) Target(from *Version, now formula.Date) *Version {
	outlasts := now
	if c.Family == from.Family {
		outlasts = max(now, from.Expired)
	}
	if c.Step == Named {
		return c.Version
	}
	versions := c.Family.Versions
	versions = versions[sort.Search(len(versions), func(i int) bool { return outlasts.Before(versions[i].Expired) }):]
	for i, v := range versions {
		if c.Step == Maximal {
			v = versions[len(versions)-1-i]
		}
		if !now.Before(v.Created) {
			return v
		}
	}
	return nil
}
