package events

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"time"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/host/flock"
	"example.org/reprise/internal/preserve/config"
)

const (
	maxNotices = 100 // that wait to be sent; the log has the older ones
	// After a failure that took longer than slowFailure, only news is worth another try for a while.
	slowFailure, rest = 5 * time.Second, 10 * time.Minute
)

// outbox holds what has not yet reached everyone. It lies with the user's settings,
// where a full archive cannot lose it and a stranger's archive cannot fill it.
type outbox struct {
	Notices   []*notice `json:"notices"`
	RestUntil time.Time `json:"restUntil"`

	path string
	lock *os.File // nil if it cannot be had; a notice may then be sent twice
}

// notice is what one command had to tell.
type notice struct {
	Events []Event      `json:"events"` // at most maxSent
	Counts map[Kind]int `json:"counts"` // of all its events
	Told   []string     `json:"told"`   // the names of ways, and addresses
}

// newNotice returns nil if there is nothing to tell.
func newNotice(events []Event) *notice {
	n := &notice{Counts: map[Kind]int{}}
	for _, e := range events {
		if e.Kind == Done {
			continue
		}
		n.Counts[e.Kind]++
		if len(n.Events) < maxSent {
			n.Events = append(n.Events, e)
		}
	}
	if len(n.Events) == 0 {
		return nil
	}
	return n
}

func outboxPath(dir string) string { return filepath.Join(config.StateDir(dir), "unsent.json") }

// openOutbox waits for other senders. It cannot fail, since news must go out even from a machine with no room.
func openOutbox(dir string) *outbox {
	o := &outbox{path: outboxPath(dir)}
	_ = os.MkdirAll(filepath.Dir(o.path), 0o700)
	if lock, err := os.OpenFile(o.path+".lock", os.O_RDWR|os.O_CREATE, atomicfile.Private); err == nil {
		o.lock = lock
		_ = flock.Exclusive(lock)
	}
	if data, err := os.ReadFile(o.path); err != nil || json.Unmarshal(data, o) != nil || slices.Contains(o.Notices, nil) {
		o.Notices = nil
	}
	return o
}

func (o *outbox) close() {
	if o.lock != nil {
		_ = flock.Release(o.lock)
		o.lock.Close()
	}
}

func (o *outbox) save() error {
	if len(o.Notices) == 0 {
		return os.RemoveAll(o.path)
	}
	o.Notices = o.Notices[max(0, len(o.Notices)-maxNotices):]
	data, err := json.Marshal(o)
	if err != nil {
		return err
	}
	return atomicfile.Write(o.path, data, atomicfile.Options{Mode: atomicfile.Private, Durable: true})
}

// untold returns the notices that a receiver has not had.
func (o *outbox) untold(receiver string) []*notice {
	return slices.DeleteFunc(slices.Clone(o.Notices), func(n *notice) bool { return slices.Contains(n.Told, receiver) })
}

// groups sorts receivers by what they have not had, so that each group can share a message.
func (o *outbox) groups(receivers []string) (groups [][]string) {
	for _, r := range receivers {
		untold := o.untold(r)
		if i := slices.IndexFunc(groups, func(g []string) bool { return slices.Equal(o.untold(g[0]), untold) }); i >= 0 {
			groups[i] = append(groups[i], r)
		} else if len(untold) > 0 {
			groups = append(groups, []string{r})
		}
	}
	return groups
}

// dropTold forgets the notices that all of today's receivers have had.
func (o *outbox) dropTold(receivers []string) {
	o.Notices = slices.DeleteFunc(o.Notices, func(n *notice) bool {
		return !slices.ContainsFunc(receivers, func(r string) bool { return !slices.Contains(n.Told, r) })
	})
}
