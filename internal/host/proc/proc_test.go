package proc_test

import (
	"bufio"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/proc"
)

// family starts a shell whose name would fool a careless parser, and which has a child.
func family(t *testing.T) (child, grandchild int) {
	shell := t.TempDir() + "/a) S 1 (b"
	if err := os.Symlink("/bin/sh", shell); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(shell, "-c", "sleep 60 & echo $!; wait")
	cmd.SysProcAttr = &unix.SysProcAttr{Setpgid: true}
	out, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = unix.Kill(-cmd.Process.Pid, unix.SIGKILL)
		_ = cmd.Wait()
	})
	line, _ := bufio.NewReader(out).ReadString('\n')
	grandchild, _ = strconv.Atoi(strings.TrimSpace(line))
	return cmd.Process.Pid, grandchild
}

func TestAFamilyIsFoundWhateverItsNames(t *testing.T) {
	child, grandchild := family(t)
	if p, _ := proc.Describe(child); p.Name != "a) S 1 (b" || p.Parent != os.Getpid() {
		t.Errorf("got %+v", p)
	}
	if got := proc.Descendants(os.Getpid()); !slices.Equal(got, []int{child, grandchild}) {
		t.Errorf("got %v, want %d and %d", got, child, grandchild)
	}
	for _, exact := range []bool{false, true} {
		if size := proc.Memory([]int{child}, exact); size < 4<<10 || size > 64<<20 {
			t.Errorf("a shell holds %d bytes", size)
		}
	}
}

func TestOnlyAFatalSignalCountsAsAKill(t *testing.T) {
	child, _ := family(t)
	_ = unix.Kill(child, unix.SIGSTOP)
	_ = unix.Waitid(unix.P_PID, child, new(unix.Siginfo), unix.WSTOPPED, nil)
	_ = unix.Kill(child, unix.SIGCHLD)
	if proc.Killed(child) {
		t.Error("a stopped process counts as killed")
	}
	_ = unix.Kill(child, unix.SIGKILL)
	if !proc.Killed(child) || proc.KilledInside(child) {
		t.Errorf("killed: %v; inside a namespace: %v", proc.Killed(child), proc.KilledInside(child))
	}
}
