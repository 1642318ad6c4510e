package events

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.org/reprise/internal/preserve/config"
)

const (
	maxSent = 200 // events in one message; the log has them all
	timeout = 30 * time.Second
)

// Message is what a webhook or a command receives.
type Message struct {
	Text    string  `json:"text"` // a summary without any name from a package, which chat services show
	Host    string  `json:"host"`
	Archive string  `json:"archive"`
	Events  []Event `json:"events"`
	Omitted int     `json:"omitted"`
}

// way is a means of sending a message. send returns the receivers that have got it, also if it fails.
type way struct {
	name      string
	receivers []string
	send      func(ctx context.Context, receivers []string, m *Message) (reached []string, err error)
}

func waysOf(to config.Events) (ways []way) {
	if len(to.Email) > 0 {
		ways = append(ways, way{"e-mail", to.Email, mailer{to}.send})
	}
	single := func(name string, send func(context.Context, config.Events, *Message) error) way {
		return way{name, []string{name}, func(ctx context.Context, receivers []string, m *Message) ([]string, error) {
			if err := send(ctx, to, m); err != nil {
				return nil, err
			}
			return receivers, nil
		}}
	}
	if to.Webhook != "" {
		ways = append(ways, single("the webhook", callWebhook))
	}
	if len(to.Command) > 0 {
		ways = append(ways, single("the command", runCommand))
	}
	return ways
}

// Post logs events in the archive dir, and sends one message about them to each receiver that to has.
// One that fails does not keep the others from being tried, and is sent what it has
// missed by later calls, even those with no events. These report no failure again.
func Post(ctx context.Context, dir string, to config.Events, events ...Event) error {
	logErr := appendLog(dir, events)
	ways, news := waysOf(to), newNotice(events)
	if len(ways) == 0 {
		return logErr
	}
	o := takeOutbox(dir)
	if news != nil {
		news.path = filepath.Join(outboxDir(dir), fmt.Sprintf("%020d-%d.json", time.Now().UnixNano(), os.Getpid()))
		_ = news.save() // in case of a kill; it must go out even from a machine with no room
		o = append(o, news)
	}
	defer o.release()
	if !slices.ContainsFunc(o, func(n *notice) bool { return time.Now().After(n.RestUntil) }) {
		return logErr
	}
	// What an interrupted scrub has found is still worth telling.
	failures := o.deliver(context.WithoutCancel(ctx), dir, ways)
	if news == nil {
		return logErr
	}
	for _, err := range failures {
		_ = appendLog(dir, []Event{New(Unreachable, err.Error())}) // logErr tells
	}
	return errors.Join(logErr, errors.Join(failures...))
}

func (o outbox) deliver(ctx context.Context, dir string, ways []way) (failures []error) {
	began := time.Now()
	var everyone []string
	for _, w := range ways {
		everyone = append(everyone, w.receivers...)
		for _, group := range o.groups(w.receivers) {
			notices := o.untold(group[0])
			ctx, cancel := context.WithTimeout(ctx, timeout)
			reached, err := w.send(ctx, group, newMessage(dir, notices))
			cancel()
			for _, n := range notices {
				n.Told = append(n.Told, reached...)
			}
			if err != nil {
				failures = append(failures, fmt.Errorf("cannot send events by %s: %w", w.name, err))
			}
		}
	}
	if time.Since(began) > slowFailure {
		for _, n := range o {
			n.RestUntil = time.Now().Add(rest)
		}
	}
	if err := o.settle(everyone); err != nil {
		failures = append(failures, fmt.Errorf("cannot keep the events for another try: %w", err))
	}
	return failures
}

func newMessage(dir string, notices outbox) *Message {
	host, _ := os.Hostname()
	m := &Message{Host: host, Archive: dir}
	counts := map[Kind]int{}
	for _, n := range notices {
		m.Events = append(m.Events, n.Events...)
		for kind, count := range n.Counts {
			counts[kind] += count
			m.Omitted += count
		}
	}
	m.Events = m.Events[max(0, len(m.Events)-maxSent):]
	m.Omitted -= len(m.Events)
	var parts []string
	for _, kind := range []Kind{Tampering, Damage, Unreachable, Recheck, Repair} {
		if counts[kind] > 0 {
			parts = append(parts, fmt.Sprintf("%s (%d)", kind, counts[kind]))
		}
	}
	m.Text = oneLine(fmt.Sprintf("reprise: %s in %s on %s", strings.Join(parts, ", "), dir, host))
	return m
}
