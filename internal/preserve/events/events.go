// Package events tells the people who keep an archive what happened to it: in
// its plain-text log, and by e-mail, webhook or command.
package events

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"example.org/reprise/internal/text/linelog"
)

// LogFile is the name of the log within an archive.
const LogFile = "events.log"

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
