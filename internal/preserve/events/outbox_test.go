package events_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/events"
)

func TestMain(m *testing.M) { testenv.RunApart(m) }

func TestARefusedRecipientStopsNoOtherAndIsToldLater(t *testing.T) {
	dir := t.TempDir()
	box, address := mailServer(t)
	to := config.Events{Email: []string{"a@example.org", "gone@example.org", "b@example.org"}, SMTP: address}
	err := events.Post(t.Context(), dir, to, events.New(events.Damage, "rot"))
	if !strings.Contains(fmt.Sprint(err), "gone@example.org") || len(box.mail) != 1 || fmt.Sprint(box.to) != "[a@example.org b@example.org]" {
		t.Fatalf("%d messages to %v: %v", len(box.mail), box.to, err)
	}
	<-box.mail

	box.to, to.Email[1] = nil, "successor@example.org"
	for range 2 {
		must(t, events.Post(t.Context(), dir, to))
	}
	if len(box.mail) != 1 || fmt.Sprint(box.to) != "[successor@example.org]" || !strings.Contains(<-box.mail, "damage rot") {
		t.Errorf("later messages went to %v", box.to)
	}
}

func TestWhatAWayHasMissedComesWithItsNextMessage(t *testing.T) {
	dir := t.TempDir()
	box, address := mailServer(t)
	to := config.Events{Email: []string{"a@example.org"}, SMTP: address, Command: []string{"sh", "-c", "test -e up && cat >> got"}}
	if err := events.Post(t.Context(), dir, to, events.New(events.Damage, "first")); err == nil {
		t.Error("a failure was not reported")
	}
	must(t, events.Post(t.Context(), dir, to, events.New(events.Done, "routine"))) // nor is it twice
	must(t, os.WriteFile(dir+"/up", nil, 0o600))
	must(t, events.Post(t.Context(), dir, to, events.New(events.Repair, "second")))
	must(t, events.Post(t.Context(), dir, to))
	got, err := os.ReadFile(dir + "/got")
	must(t, err)
	if strings.Count(string(got), "\n") != 1 || !strings.Contains(string(got), "damage (1), repair (1)") {
		t.Errorf("the command got %s", got)
	}
	if len(box.mail) != 2 || !strings.Contains(<-box.mail, "first") || strings.Contains(<-box.mail, "first") {
		t.Error("mail did not tell of each event once")
	}
}

func TestASenderNeitherWaitsForAnotherNorRepeatsIt(t *testing.T) {
	dir := t.TempDir()
	got := make(chan string, 10)
	var to config.Events
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var m events.Message
		_ = json.NewDecoder(r.Body).Decode(&m)
		got <- fmt.Sprint(len(m.Events), " ", m.Events[0].Text)
		if len(got) == 1 {
			_ = events.Post(r.Context(), dir, to, events.New(events.Repair, "inner"))
		}
	}))
	defer hook.Close()
	to.Webhook = hook.URL
	must(t, events.Post(t.Context(), dir, to, events.New(events.Damage, "outer")))
	if len(got) != 2 || <-got != "1 outer" || <-got != "1 inner" {
		t.Error("each was not sent once")
	}
}

func FuzzAnEventIsReadBackAsOneLine(f *testing.F) {
	f.Add(hostile)
	f.Add("\xff\u2028")
	f.Fuzz(func(t *testing.T, text string) {
		dir, e := t.TempDir(), events.New(events.Damage, text)
		must(t, events.Post(t.Context(), dir, config.Events{}, e))
		if got, err := events.Recent(dir, 10); err != nil || len(got) != 1 || got[0].Text != e.Text {
			t.Errorf("%q comes back as %q, %v", text, got, err)
		}
	})
}
