package qemu

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
)

var errGone = errors.New("QEMU has ended")

// monitor speaks the QEMU Machine Protocol, one command at a time.
type monitor struct {
	conn    net.Conn
	answers chan message // closed with the connection
	off     chan struct{}
	mu      sync.Mutex
	sent    int
}

type message struct {
	ID     int
	Event  string
	Return json.RawMessage
	Error  *struct{ Desc string }
}

type arguments struct {
	Device      string `json:"device,omitempty"`
	Filename    string `json:"filename,omitempty"`
	Format      string `json:"format,omitempty"`
	Force       bool   `json:"force,omitempty"`
	CommandLine string `json:"command-line,omitempty"`
}

func newMonitor(conn net.Conn) *monitor {
	m := &monitor{conn: conn, answers: make(chan message, 16), off: make(chan struct{})}
	go func() {
		defer close(m.answers)
		poweredOff := sync.OnceFunc(func() { close(m.off) })
		for dec := json.NewDecoder(conn); ; {
			var said message
			switch err := dec.Decode(&said); {
			case err != nil:
				return
			case said.Event == "SHUTDOWN":
				poweredOff()
			case said.ID != 0:
				m.answers <- said
			}
		}
	}()
	return m
}

func (m *monitor) call(ctx context.Context, command string, args arguments) (json.RawMessage, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sent++
	err := json.NewEncoder(m.conn).Encode(struct {
		Execute   string    `json:"execute"`
		Arguments arguments `json:"arguments"`
		ID        int       `json:"id"`
	}{command, args, m.sent})
	for err == nil {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case said, open := <-m.answers:
			switch {
			case !open:
				return nil, errGone
			case said.ID != m.sent: // its caller has given up
			case said.Error != nil:
				return nil, fmt.Errorf("QEMU refuses %s: %s", command, said.Error.Desc)
			default:
				return said.Return, nil
			}
		}
	}
	return nil, errGone
}

// human runs a command that QMP has only as a job, and only in later versions. It prints nothing unless it fails.
func (m *monitor) human(ctx context.Context, line string) error {
	answer, err := m.call(ctx, "human-monitor-command", arguments{CommandLine: line})
	var said string
	if err == nil && json.Unmarshal(answer, &said) == nil && strings.TrimSpace(said) != "" {
		err = fmt.Errorf("QEMU refuses %s: %s", line, strings.TrimSpace(said))
	}
	return err
}
