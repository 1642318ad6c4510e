package daemon

import (
	"fmt"
	"os"
	"testing"
	"time"
)

// TestMain is the daemon, when Start runs the test program again.
func TestMain(m *testing.M) {
	switch os.Args[len(os.Args)-1] {
	case "fail":
		os.Exit(7)
	case "quit":
		os.Exit(0)
	case "serve":
		err := Ready(os.Args[1], func(string) {})
		fmt.Fprint(os.Stderr, "later: ", err)
	default:
		m.Run()
	}
}

func TestADaemonThatEndsBeforeItIsReadyHasFailed(t *testing.T) {
	for role, want := range map[string]int{"fail": 7, "quit": 1} {
		if status, err := Start([]string{role}); status != want || err != nil {
			t.Errorf("%s: got %d, %v", role, status, err)
		}
	}
}

func TestAReadyDaemonWritesToItsLog(t *testing.T) {
	log := t.TempDir() + "/new/log"
	if status, err := Start([]string{log, "serve"}); status != 0 || err != nil {
		t.Fatal(status, err)
	}
	for range 1000 {
		if said, _ := os.ReadFile(log); string(said) == "later: <nil>" {
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
	t.Error("its message is not in the log")
}
