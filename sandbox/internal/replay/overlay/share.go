package overlay

import (
	"slices"
	"strings"

	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/jail"
)

// share adds what a job's ranks need of the host. What the user has laid within such a folder stays on top.
func share(spec *jail.Spec, c *engine.Command) {
	if len(c.Guests) == 0 {
		return
	}
	spec.Guests = c.Guests
	var binds []jail.Bind
	for _, folder := range c.Shared {
		binds = append(binds, jail.Bind{Path: folder.Path, Host: folder.Host, Writable: true})
	}
	spec.Binds = append(binds, spec.Binds...)
	slices.SortStableFunc(spec.Binds, func(a, b jail.Bind) int { return strings.Compare(a.Path, b.Path) })
}
