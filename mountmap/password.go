package mountmap

import (
	"net/url"
	"slices"
)

// Passwords returns where the map has a URL with a password, which anyone who is given the map can read.
func (m *Map) Passwords() []Position {
	var found []Position
	for _, r := range m.Rules() {
		if slices.ContainsFunc(r.URLs, hasPassword) {
			found = append(found, r.Pos)
		}
	}
	for _, r := range m.Redirects() {
		if hasPassword(r.URL) || hasPassword(r.To) {
			found = append(found, r.Pos)
		}
	}
	return found
}

func hasPassword(s string) bool {
	u, err := url.Parse(s)
	if err != nil {
		return false
	}
	_, has := u.User.Password()
	return has
}
