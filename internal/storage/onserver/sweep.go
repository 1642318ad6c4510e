package onserver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync"

	"golang.org/x/sync/errgroup"

	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

// Sweep deletes the objects that are not marked, and calls removed for each. With
// dryRun it only calls removed. A server does not know of readers, so it spares nothing for them.
func (s *Store) Sweep(ctx context.Context, m storage.Marker, dryRun bool, removed func(layout.ObjectInfo)) error {
	if exists, err := s.checkFormat(ctx); err != nil || !exists {
		return err
	}
	lease, err := LeaseToSweep(ctx, s.server)
	if err != nil {
		return err
	}
	defer lease.Close()
	// Writers on the server's own machine take other leases, which cannot be seen from here.
	if _, err := s.server.Stat(ctx, layout.SweepLock); !errors.Is(err, fs.ErrNotExist) {
		return cmp.Or(err, fmt.Errorf("%s is also used as a folder, so run gc on its own machine", s.url))
	}
	var objects []layout.ObjectInfo
	err = s.server.List(ctx, layout.ObjectsDir, func(info remote.Info) error {
		if h, ok := layout.ParseObjectPath(info.Name); ok && !m.Marked(h) {
			objects = append(objects, layout.ObjectInfo{Hash: h, Size: info.Size})
		}
		return nil
	})
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	s.forgetNames()
	if err := m.MarkNamed(); err != nil {
		return err
	}
	if s.Traits().Offline {
		return fmt.Errorf("%s has not answered throughout, so gc cannot be sure of its names: %w", s.url, remote.ErrUnreachable)
	}
	var mu sync.Mutex
	g, working := errgroup.WithContext(ctx)
	g.SetLimit(Requests)
	for _, o := range objects {
		if m.Marked(o.Hash) || working.Err() != nil {
			continue
		}
		g.Go(func() (err error) {
			if lease.Lapsed() {
				return ErrLapsed
			}
			if !dryRun {
				err = s.server.Remove(working, layout.ObjectPath(o.Hash))
			}
			mu.Lock()
			defer mu.Unlock()
			if err == nil {
				removed(o)
			}
			return err
		})
	}
	return cmp.Or(g.Wait(), ctx.Err())
}
