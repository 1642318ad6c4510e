package backend

import "context"

type (
	freshKey   struct{}
	hurriedKey struct{}
)

// Fresh returns a context whose reads are for a check, so that no cache on the way may answer them.
func Fresh(ctx context.Context) context.Context { return context.WithValue(ctx, freshKey{}, true) }

// IsFresh reports whether ctx comes from [Fresh].
func IsFresh(ctx context.Context) bool { return ctx.Value(freshKey{}) != nil }

// Hurried returns a context in which [Try] does not wait for a busy server, for a caller that has another.
func Hurried(ctx context.Context) context.Context { return context.WithValue(ctx, hurriedKey{}, true) }

// IsHurried reports whether ctx comes from [Hurried].
func IsHurried(ctx context.Context) bool { return ctx.Value(hurriedKey{}) != nil }
