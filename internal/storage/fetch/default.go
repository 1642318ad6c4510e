package fetch

import (
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/dustin/go-humanize"

	"example.org/reprise/internal/host/xdg"
)

const defaultLimit = 10 << 30

// CacheLimit returns the bound on each of the user's caches, in bytes.
func CacheLimit() (int64, error) {
	text := os.Getenv("REPRISE_CACHE_SIZE")
	if text == "" {
		return defaultLimit, nil
	}
	size, err := humanize.ParseBytes(text)
	if err != nil || size > math.MaxInt64 {
		return 0, fmt.Errorf("REPRISE_CACHE_SIZE is %q: want a size such as 500MB or 20GiB", text)
	}
	return int64(size), nil
}

// Default returns a Fetcher on the user's cache.
func Default() (*Fetcher, error) {
	limit, err := CacheLimit()
	if err != nil {
		return nil, err
	}
	return New(filepath.Join(xdg.Cache(), "external"), limit), nil
}
