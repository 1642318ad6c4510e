package inherit

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// Started again with a role, the test binary tells what it inherited, or hands something else on.
func init() {
	switch os.Getenv("ROLE") {
	case "tell":
		own := OwnSignals()
		fmt.Println(slices.Contains(own.Ignored, int(syscall.SIGPIPE)), own.Blocked, OwnLimits()["nofile"], WasClosed(0), WasClosed(1))
		os.Exit(0)
	case "hand on":
		Signals{Ignored: []int{int(syscall.SIGUSR1)}, Blocked: []int{int(syscall.SIGTERM)}}.Apply()
		Limits{"nofile": 55, "unknown": 1}.Apply()
		_ = syscall.Exec("/bin/grep", []string{"grep", "-h", "^SigIgn\\|^SigBlk\\|open files", "/proc/self/status", "/proc/self/limits"}, nil)
	}
}

func again(t *testing.T, script string) string {
	t.Helper()
	out, err := exec.Command("sh", "-c", script, os.Args[0]).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return strings.Join(strings.Fields(string(out)), " ")
}

func TestWhatGoChangesAsItStartsIsSeenAsItWas(t *testing.T) {
	got := again(t, `ulimit -Sn 77; ROLE=tell exec env --ignore-signal=PIPE --block-signal=INT "$0" <&-`)
	if want := "true [2] 77 true false"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAProgramGetsTheGivenSignalsAndNotOurs(t *testing.T) {
	got := again(t, `ROLE='hand on' exec env --ignore-signal=HUP "$0"`)
	var blocked, ignored, files uint64
	if _, err := fmt.Sscanf(got, "SigBlk: %x SigIgn: %x Max open files %d", &blocked, &ignored, &files); err != nil {
		t.Fatalf("%v: %q", err, got)
	}
	const ofTheCLibrary = 3 << 31 // signals 32 and 33, which posix_spawn leaves ignored
	if blocked != 1<<(syscall.SIGTERM-1) || ignored&^ofTheCLibrary != 1<<(syscall.SIGUSR1-1) || files != 55 {
		t.Errorf("got %q, want TERM blocked, USR1 ignored and 55 files", got)
	}
}
