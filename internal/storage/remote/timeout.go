package remote

import (
	"fmt"
	"os"
	"time"
)

const (
	// connectTimeout leaves room for two lost SYNs, resent after 1 and 3 s.
	connectTimeout = 5 * time.Second
	defaultStall   = 30 * time.Second
	stallVariable  = "REPRISE_REMOTE_TIMEOUT"
)

// stallTimeout is how long a transfer may go without moving a byte.
func stallTimeout() (time.Duration, error) {
	text := os.Getenv(stallVariable)
	if text == "" {
		return defaultStall, nil
	}
	d, err := time.ParseDuration(text)
	if err != nil || d <= 0 {
		return 0, fmt.Errorf("%s is %q: want a time such as 30s or 5m", stallVariable, text)
	}
	return d, nil
}

func stalled(after time.Duration) error {
	return fmt.Errorf("%w: %w after %v of silence (%s sets the limit)", ErrUnreachable, errTimeout, after, stallVariable)
}
