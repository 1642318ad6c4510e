package repo

import (
	"context"
	"fmt"
	"sync"

	"example.org/reprise/internal/storage"
)

// Hold keeps packages from [Archive.GC] while they are in use, even if their
// names are removed. It is safe for concurrent use.
type Hold struct {
	archive  *Archive
	proposed *proposal // may be nil

	mu    sync.Mutex
	lease storage.Hold // made on first use
	held  map[Hash]*Package
}

// Hold returns an empty hold, which the caller closes.
func (a *Archive) Hold() *Hold {
	return &Hold{archive: a, held: map[Hash]*Package{}}
}

// Open finds a package as [Archive.Find] does, holds it and loads it.
func (h *Hold) Open(ctx context.Context, text string) (Version, *Package, error) {
	if p := h.proposed; p != nil && text == p.version.Name.String() {
		return p.version, p.pkg, nil
	}
	v, err := h.archive.Find(text)
	if err != nil {
		return Version{}, nil, err
	}
	p, err := h.Load(ctx, v)
	return v, p, err
}

// Load holds the package of v and returns it. Callers share the result.
func (h *Hold) Load(ctx context.Context, v Version) (*Package, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if p := h.held[v.ID]; p != nil || v.Damage != nil {
		return p, v.Damage
	}
	// A read-only or full archive takes no pin, and must still be readable.
	if h.lease == nil {
		h.lease, _ = h.archive.store.Hold()
	}
	if h.lease != nil && h.lease.PinPackage(v.ID) == nil {
		// Only a name that outlived the pin proves that gc has taken nothing yet.
		if _, err := h.archive.Find(v.Name.String()); err != nil {
			return nil, err
		}
	}
	p, err := h.archive.Load(ctx, v.ID)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", v.Name, err)
	}
	h.held[v.ID] = p
	return p, nil
}

// Close releases the packages.
func (h *Hold) Close() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.lease != nil {
		h.lease.Close()
		h.lease = nil
	}
}
