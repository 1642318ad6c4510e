// Package replica keeps the list of an archive's replicas, and copies packages
// to and from them. A copy only ever adds to its destination.
package replica

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
)

// Add makes r an archive if it is none, and a replica of ar.
func Add(ctx context.Context, ar *repo.Archive, r config.Replica) error {
	if !ar.Local() && strings.TrimRight(r.URL, "/") == ar.Dir() {
		return fmt.Errorf("%s is the archive itself", r.URL)
	}
	dir, err := copies.Home(ar)
	if err != nil {
		return err
	}
	s := copies.Open(r)
	defer s.Close()
	return config.AddReplica(dir, r, func() error {
		// What was known of an earlier archive at this place must not count as copies.
		if err := s.Reach(ctx); errors.Is(err, copies.ErrEmpty) {
			if err := copies.IndexOf(dir).Forget(s.Place, s.FilePlace()); err != nil {
				return err
			}
		}
		return s.Establish(ctx)
	})
}

// Remove takes a replica off the list, and leaves its files alone.
func Remove(ar *repo.Archive, name string) (config.Replica, error) {
	dir, err := copies.Home(ar)
	if err != nil {
		return config.Replica{}, err
	}
	r, err := config.RemoveReplica(dir, name)
	if err != nil {
		return r, err
	}
	s := copies.Open(r)
	return r, copies.IndexOf(dir).Forget(s.Place, s.FilePlace())
}
