package events_test

import (
	"encoding/json"
	"fmt"
	"io"
	"mime/quotedprintable"
	"net"
	"net/http"
	"net/http/httptest"
	"net/mail"
	"os"
	"strings"
	"testing"

	"github.com/emersion/go-smtp"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/events"
)

// hostile is a file name that tries to be a line of the log, and a header.
const hostile = "a\r\nBcc: x@example.org\r\n.\r\n$(touch owned)\x1b[2J"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type mailbox struct {
	to   []string
	mail chan string
}

func (*mailbox) Reset()                               {}
func (*mailbox) Logout() error                        { return nil }
func (*mailbox) Mail(string, *smtp.MailOptions) error { return nil }

func (m *mailbox) Rcpt(to string, _ *smtp.RcptOptions) error {
	if strings.HasPrefix(to, "gone@") {
		return &smtp.SMTPError{Code: 550, Message: "no such user"}
	}
	m.to = append(m.to, to)
	return nil
}

func (m *mailbox) Data(r io.Reader) error {
	data, err := io.ReadAll(r)
	m.mail <- string(data)
	return err
}

func mailServer(t *testing.T) (*mailbox, string) {
	box := &mailbox{mail: make(chan string, 10)}
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return box, nil }))
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	go server.Serve(l) //nolint:errcheck // it ends with the test
	t.Cleanup(func() { _ = server.Close() })
	return box, l.Addr().String()
}

func TestEventsGoEveryWayAndStayText(t *testing.T) {
	dir, posted := t.TempDir(), make(chan []byte, 1)
	box, address := mailServer(t)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		posted <- body
	}))
	defer hook.Close()
	t.Setenv("HOOK", hook.URL)
	all := []events.Event{events.New(events.Done, "routine")}
	for range 205 {
		all = append(all, events.New(events.Damage, hostile))
	}
	to := config.Events{Email: []string{"curator@example.org"}, SMTP: address, Webhook: "$HOOK", Command: []string{"sh", "-c", "cat > got"}}
	must(t, events.Post(t.Context(), dir, to, all...))

	log, err := os.ReadFile(dir + "/" + events.LogFile)
	must(t, err)
	if strings.Count(string(log), "\n") != 206 || strings.ContainsAny(string(log), "\r\x1b") {
		t.Errorf("the log:\n%s", log)
	}
	piped, err := os.ReadFile(dir + "/got")
	must(t, err)
	for _, body := range [][]byte{piped, <-posted} {
		var m events.Message
		must(t, json.Unmarshal(body, &m))
		if len(m.Events) != 200 || m.Omitted != 5 || !strings.Contains(m.Text, "damage (205)") {
			t.Errorf("%.300s", body)
		}
	}
	msg, err := mail.ReadMessage(strings.NewReader(<-box.mail))
	must(t, err)
	body, err := io.ReadAll(quotedprintable.NewReader(msg.Body))
	must(t, err)
	if fmt.Sprint(box.to) != "[curator@example.org]" || msg.Header.Get("Bcc") != "" || strings.Count(string(body), `damage a\r\nBcc`) != 200 {
		t.Errorf("to %v: %v\n%.300s", box.to, msg.Header, body)
	}
}

func TestOneWayFailingStopsNoOtherAndShowsNoSecret(t *testing.T) {
	dir := t.TempDir()
	hook := httptest.NewServer(http.RedirectHandler("/elsewhere", http.StatusFound))
	defer hook.Close()
	box, address := mailServer(t)
	to := config.Events{Email: []string{"a@example.org"}, SMTP: "me@" + address, Webhook: hook.URL + "/secret", Command: []string{"touch", "ran"}}
	text := fmt.Sprint(events.Post(t.Context(), dir, to, events.New(events.Repair, "x")))
	if !strings.Contains(text, "answers 302") || !strings.Contains(text, "STARTTLS") || strings.Contains(text, "secret") || len(box.mail) > 0 {
		t.Errorf("got %s", text)
	}
	_, err := os.Stat(dir + "/ran")
	must(t, err)
}

func TestTheLogIsNeverWrittenThroughALink(t *testing.T) {
	dir := t.TempDir()
	must(t, os.Symlink("profile", dir+"/"+events.LogFile))
	err := events.Post(t.Context(), dir, config.Events{}, events.New(events.Damage, "x"))
	if _, absent := os.Stat(dir + "/profile"); err == nil || absent == nil {
		t.Errorf("got %v", err)
	}
}
