package onserver

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"sync"
	"time"

	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

const (
	renewEvery = time.Minute
	// A lease that has not been renewed for this long is that of a dead process.
	leaseLasts = 10 * time.Minute
	// waitForSweep is how long a writer waits for gc to end.
	waitForSweep = time.Minute

	writing  = ".write"
	sweeping = ".gc"
)

// Lease keeps gc and the writers that come through a server apart, where there
// are no locks. Each makes a file and then looks for those of the other kind,
// so at least one of two sees the other.
type Lease struct {
	server remote.Store
	path   string
	stop   context.CancelFunc
	done   sync.WaitGroup

	mu      sync.Mutex
	renewed time.Time // by the wall clock, which also runs while a laptop sleeps
	lapsed  bool
}

func take(ctx context.Context, server remote.Store, kind string) (*Lease, error) {
	l := &Lease{server: server, path: layout.RemoteLeases + "/" + rand.Text() + kind, renewed: time.Now().Round(0)}
	if err := l.server.Put(ctx, l.path, nil); err != nil {
		return nil, err
	}
	ctx, l.stop = context.WithCancel(context.WithoutCancel(ctx))
	l.done.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(renewEvery):
			}
			if l.server.Put(ctx, l.path, nil) == nil {
				lapsed := l.Lapsed()
				l.mu.Lock()
				l.renewed, l.lapsed = time.Now().Round(0), lapsed
				l.mu.Unlock()
			}
		}
	})
	return l, nil
}

// Lapsed reports whether others may, at some time, have taken the holder for dead. A nil lease never lapses.
func (l *Lease) Lapsed() bool {
	if l == nil {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.lapsed || time.Since(l.renewed) > leaseLasts-2*renewEvery
}

// sees reports whether there is a live lease of that kind, by the server's clock. It clears away dead ones.
func (l *Lease) sees(ctx context.Context, kind string) (live bool, err error) {
	var now time.Time
	var others []remote.Info
	err = l.server.List(ctx, layout.RemoteLeases, func(info remote.Info) error {
		if info.Name == l.path {
			now = info.ModTime
		} else {
			others = append(others, info)
		}
		return nil
	})
	for _, other := range others {
		if !now.IsZero() && now.Sub(other.ModTime) > leaseLasts {
			_ = l.server.Remove(ctx, other.Name) // it counts for nothing either way
		} else if strings.HasSuffix(other.Name, kind) {
			live = true
		}
	}
	return live, err
}

// Close ends the lease. A nil one needs no closing.
func (l *Lease) Close() {
	if l != nil {
		l.stop()
		l.done.Wait()
		_ = l.server.Remove(context.Background(), l.path) // it expires
	}
}

// LeaseToWrite keeps gc away from the whole archive.
func LeaseToWrite(ctx context.Context, server remote.Store) (*Lease, error) {
	l, err := take(ctx, server, writing)
	for began := time.Now(); err == nil; time.Sleep(200 * time.Millisecond) {
		var busy bool
		if busy, err = l.sees(ctx, sweeping); err == nil && !busy {
			return l, nil
		}
		if time.Since(began) > waitForSweep {
			err = fmt.Errorf("gc is at work there, or was killed less than %v ago; try again later", leaseLasts)
		}
	}
	l.Close()
	return nil, err
}

// LeaseToSweep keeps the writers that come through a server away. It is nil where the disk is too full for any to have come.
func LeaseToSweep(ctx context.Context, server remote.Store) (*Lease, error) {
	l, err := take(ctx, server, sweeping)
	if storage.Full(err) {
		if listErr := server.List(ctx, layout.RemoteLeases, func(remote.Info) error { return fs.ErrExist }); listErr == nil || errors.Is(listErr, fs.ErrNotExist) {
			return nil, nil
		}
	}
	if err != nil {
		return nil, err
	}
	busy, err := l.sees(ctx, writing)
	if busy {
		err = fmt.Errorf("another machine is writing to the archive, or was cut off less than %v ago; try gc again later", leaseLasts)
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

// ErrLapsed stops a gc that was suspended for too long.
var ErrLapsed = errors.New("gc was held up for so long that others may be writing; run it again")
