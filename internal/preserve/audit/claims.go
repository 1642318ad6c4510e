package audit

import (
	"slices"

	"example.org/reprise/internal/repo"
)

// Claim is what the logs say of one name and number.
type Claim struct {
	// Versions has one element, unless logs contradict each other or hold only a removal.
	Versions []repo.Version
	Removed  bool

	keys     []string // that added it
	accepted bool
}

// Claims are by name and number.
type Claims map[repo.Name]Claim

// Version returns the version that the logs agree on.
func (c Claim) Version() (repo.Version, bool) {
	if len(c.Versions) != 1 {
		return repo.Version{}, false
	}
	return c.Versions[0], true
}

// Stands reports whether the version should be in force.
func (c Claim) Stands() bool { return len(c.Versions) > 0 && !c.Removed }

// Admits reports whether id is logged under this number, or nothing is.
func (c Claim) Admits(id repo.Hash) bool {
	return len(c.Versions) == 0 || slices.ContainsFunc(c.Versions, func(v repo.Version) bool { return v.ID == id })
}

// signed is an entry, with the key of its log.
type signed struct {
	Entry
	key string
}

// signedEntries returns the entries of one series, in order of time.
func signedEntries(logs []*Log, s *series) (entries []signed) {
	for _, l := range logs {
		for i := 0; i < len(l.Entries) && l.series == s; i++ {
			entries = append(entries, signed{l.Entries[i], l.Key})
		}
	}
	slices.SortStableFunc(entries, func(a, b signed) int { return a.At.Compare(b.At) })
	return entries
}

// claimsOf weighs the entries. Anyone who can write to an archive can start a
// log in it. So only the user, or the one key that added a version, can take it back.
func claimsOf(logs []*Log, own string) Claims {
	claims := Claims{}
	var changes []signed
	for _, e := range signedEntries(logs, ofVersions) {
		if e.Verb != Add {
			changes = append(changes, e)
			continue
		}
		c := claims[e.Name]
		if len(c.Versions) == 0 || !c.Admits(e.ID) {
			c.Versions = append(c.Versions, e.Version)
		}
		if !slices.Contains(c.keys, e.key) {
			c.keys = append(c.keys, e.key)
		}
		claims[e.Name] = c
	}
	for _, e := range changes {
		c := claims[e.Name]
		if e.key != own && slices.ContainsFunc(c.keys, func(key string) bool { return key != e.key }) {
			continue
		}
		if c.Removed = e.Verb == Remove; !c.Removed {
			c.Versions, c.accepted = []repo.Version{e.Version}, true
		}
		claims[e.Name] = c
	}
	return claims
}
