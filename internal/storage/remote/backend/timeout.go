package backend

import (
	"fmt"
	"os"
	"time"
)

const (
	// ConnectTimeout leaves room for two lost SYNs, resent after 1 and 3 s.
	ConnectTimeout = 5 * time.Second
	// DefaultStall is what [StallTimeout] gives unless the user says otherwise.
	DefaultStall  = 30 * time.Second
	stallVariable = "REPRISE_REMOTE_TIMEOUT"
)

// StallTimeout is how long a transfer may go without moving a byte.
func StallTimeout() (time.Duration, error) {
	text := os.Getenv(stallVariable)
	if text == "" {
		return DefaultStall, nil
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
