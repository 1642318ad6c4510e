package events

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"time"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/host/flock"
	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/preserve/config"
)

const (
	maxNotices = 100 // that wait to be sent; the log has the older ones
	// After a failure that took longer than slowFailure, only news is worth another try for a while.
	slowFailure, rest = 5 * time.Second, 10 * time.Minute
)

// outbox holds what has not yet reached everyone, oldest first. Each notice is a file,
// which its sender locks. They lie with the user's settings, where a full archive
// cannot lose them and a stranger's archive cannot add to them.
type outbox []*notice

// notice is what one command had to tell.
type notice struct {
	Events    []Event      `json:"events"` // at most maxSent
	Counts    map[Kind]int `json:"counts"` // of all its events
	Told      []string     `json:"told"`   // the names of ways, and addresses
	RestUntil time.Time    `json:"restUntil"`

	path string
	file *os.File // holds the lock; nil if the notice could not be saved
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

func outboxDir(archive string) string { return filepath.Join(config.StateDir(archive), "unsent") }

// takeOutbox returns the notices that nobody else is sending. It waits for no one,
// since the command that is told of an event may itself be reprise.
func takeOutbox(archive string) (o outbox) {
	files, _ := os.ReadDir(outboxDir(archive)) // mostly there is none
	for i, file := range files {
		path := filepath.Join(outboxDir(archive), file.Name())
		if i < len(files)-maxNotices {
			_ = os.Remove(path)
		} else if n := takeNotice(path); n != nil {
			o = append(o, n)
		}
	}
	return o
}

func takeNotice(path string) *notice {
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return nil
	}
	n := &notice{path: path, file: f}
	// Its last sender may have replaced or removed it before we got the lock.
	if atomicfile.IsDraft(path) || flock.Optional(flock.Try(f)) != nil || !hostfs.SameFile(path, hostfs.FDPath(int(f.Fd()))) || json.NewDecoder(f).Decode(n) != nil {
		f.Close()
		return nil
	}
	return n
}

// save writes the notice, and holds it.
func (n *notice) save() error {
	d, err := atomicfile.Begin(filepath.Dir(n.path), atomicfile.Options{Mode: atomicfile.Private, Durable: true})
	if err != nil {
		return err
	}
	defer d.Discard()
	err = cmp.Or(flock.Optional(flock.Try(d.File)), json.NewEncoder(d).Encode(n), d.Sync())
	if err == nil {
		err = d.Publish(n.path)
	}
	if err != nil {
		d.Close()
		return err
	}
	n.release()
	n.file = d.File
	return nil
}

func (n *notice) release() {
	if n.file != nil {
		_ = flock.Release(n.file)
		n.file.Close()
	}
}

func (o outbox) release() {
	for _, n := range o {
		n.release()
	}
}

// untold returns the notices that a receiver has not had.
func (o outbox) untold(receiver string) outbox {
	return slices.DeleteFunc(slices.Clone(o), func(n *notice) bool { return slices.Contains(n.Told, receiver) })
}

// groups sorts receivers by what they have not had, so that each group can share a message.
func (o outbox) groups(receivers []string) (groups [][]string) {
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

// settle forgets the notices that all of today's receivers have had, and saves the rest.
func (o outbox) settle(receivers []string) (err error) {
	for _, n := range o {
		if slices.ContainsFunc(receivers, func(r string) bool { return !slices.Contains(n.Told, r) }) {
			err = cmp.Or(err, n.save())
		} else {
			_ = os.Remove(n.path) // it may never have been saved
		}
	}
	return err
}
