package replica

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync/atomic"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/storage/remote"
)

// ErrNoReplicas means that there is nowhere to send the archive.
var ErrNoReplicas = errors.New("there are no replicas")

// Locate reads a site's place as it was typed in the working directory.
func Locate(place string) (string, error) {
	cwd, err := os.Getwd()
	if err != nil {
		return "", err
	}
	return config.Locate(place, cwd)
}

// PushTo is [Push] to the named replicas, or with no names to all.
func PushTo(ctx context.Context, set *copies.Set, names []string, sent *atomic.Int64) (*Report, error) {
	var named copies.Sites
	for _, name := range names {
		r := set.Replica(name)
		if r == nil {
			return nil, fmt.Errorf("there is no replica %s; `reprise replica ls` lists them", name)
		}
		named = append(named, r)
	}
	to := slices.DeleteFunc(slices.Clone(set.Replicas), func(r *copies.Site) bool { return len(named) > 0 && !slices.Contains(named, r) })
	if len(to) == 0 {
		return nil, ErrNoReplicas
	}
	return Push(ctx, set, to, sent)
}

// PullFrom is [Pull] from the replica of that name, or else from a folder or URL as it was typed.
func PullFrom(ctx context.Context, set *copies.Set, place string, sent *atomic.Int64) (*Report, error) {
	if from := set.Replica(place); from != nil {
		return Pull(ctx, set, from, sent)
	}
	url, err := Locate(place)
	if scheme, _, _ := strings.Cut(strings.ToLower(place), "://"); scheme == "http" || scheme == "https" {
		url, err = place, remote.Check(place) // no replica, but a source
	}
	if err != nil {
		return nil, err
	}
	from := copies.Open(config.Replica{Name: url, URL: url})
	defer from.Close()
	return Pull(ctx, set, from, sent)
}
