// Package events tells the people who keep an archive what happened to it: in
// its plain-text log, and by e-mail, webhook or command.
package events

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/text/linelog"
)

// LogFile is the name of the log within an archive.
const LogFile = "events.log"

const (
	maxSent = 200 // events in one message; the log has them all
	timeout = 30 * time.Second
)

// Kind sorts events for those who filter them.
type Kind string

// The kinds of event. Only Done stays out of messages.
const (
	Damage      Kind = "damage"
	Repair      Kind = "repair"
	Unreachable Kind = "unreachable"
	Tampering   Kind = "tampering"
	Recheck     Kind = "recheck" // a run no longer gives its results
	Done        Kind = "done"
)

// Event is one thing that happened.
type Event struct {
	Time time.Time `json:"time"`
	Kind Kind      `json:"kind"`
	Text string    `json:"text"`
}

// New returns an event of this moment.
func New(kind Kind, text string) Event {
	return Event{time.Now().UTC().Truncate(time.Second), kind, oneLine(text)}
}

func (e Event) String() string {
	return fmt.Sprintf("%s %s %s\n", e.Time.Format(time.RFC3339), e.Kind, e.Text)
}

// oneLine keeps a file's name from forging a line of the log or a header.
func oneLine(text string) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return text
	}
	quoted := strconv.QuoteToGraphic(text)
	return quoted[1 : len(quoted)-1]
}

// Message is what a webhook or a command receives.
type Message struct {
	Text    string  `json:"text"` // a summary without any name from a package, which chat services show
	Host    string  `json:"host"`
	Archive string  `json:"archive"`
	Events  []Event `json:"events"`
	Omitted int     `json:"omitted"`
}

// Post logs events in the archive dir, and sends one message about them each way that to has.
// A way that fails does not keep the others from being tried.
func Post(ctx context.Context, dir string, to config.Events, events ...Event) error {
	errs := []error{appendLog(dir, events)}
	if m := newMessage(dir, events); len(m.Events) > 0 {
		for _, way := range []struct {
			name string
			used bool
			send func(context.Context, config.Events, *Message) error
		}{{"e-mail", len(to.Email) > 0, sendMail}, {"the webhook", to.Webhook != "", callWebhook}, {"the command", len(to.Command) > 0, runCommand}} {
			if !way.used {
				continue
			}
			// What an interrupted scrub has found is still worth telling.
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeout)
			if err := way.send(ctx, to, m); err != nil {
				err = fmt.Errorf("cannot send events by %s: %w", way.name, err)
				errs = append(errs, err)
				_ = appendLog(dir, []Event{New(Unreachable, err.Error())}) // it has been tried above
			}
			cancel()
		}
	}
	return errors.Join(errs...)
}

func newMessage(dir string, events []Event) *Message {
	host, _ := os.Hostname()
	m := &Message{Host: host, Archive: dir}
	counts := map[Kind]int{}
	for _, e := range events {
		counts[e.Kind]++
		switch {
		case e.Kind == Done:
		case len(m.Events) < maxSent:
			m.Events = append(m.Events, e)
		default:
			m.Omitted++
		}
	}
	var parts []string
	for _, kind := range []Kind{Tampering, Damage, Unreachable, Recheck, Repair} {
		if counts[kind] > 0 {
			parts = append(parts, fmt.Sprintf("%s (%d)", kind, counts[kind]))
		}
	}
	m.Text = oneLine(fmt.Sprintf("reprise: %s in %s on %s", strings.Join(parts, ", "), dir, host))
	return m
}

func lines(events []Event) string {
	var text strings.Builder
	for _, e := range events {
		text.WriteString(e.String())
	}
	return text.String()
}

func appendLog(dir string, events []Event) error {
	if len(events) == 0 {
		return nil
	}
	if err := linelog.Append(dir, LogFile, lines(events)); err != nil {
		return fmt.Errorf("cannot log events: %w", err)
	}
	return nil
}

// Recent returns the last events of the archive in dir, newest first.
func Recent(dir string, limit int) ([]Event, error) {
	lines, err := linelog.Tail(dir, LogFile, 4<<20)
	recent := []Event{}
	for _, line := range slices.Backward(lines) {
		if parts := strings.SplitN(line, " ", 3); len(parts) == 3 && len(recent) < limit {
			if when, err := time.Parse(time.RFC3339, parts[0]); err == nil {
				recent = append(recent, Event{when, Kind(parts[1]), parts[2]})
			}
		}
	}
	return recent, err
}
