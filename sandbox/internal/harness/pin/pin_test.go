package pin

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

var past = time.Date(2001, 2, 3, 4, 5, 6, 0, time.UTC)

// The test binary is also the tracer ("pin SEED SCRIPT"), and a program to trace.
// It does that in init, on the main thread, since each thread has its own stream.
func init() {
	switch {
	case len(os.Args) == 4 && os.Args[1] == "pin":
		status, err := trace(os.Args[2], os.Args[3])
		if err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(125)
		}
		os.Exit(status.ExitStatus())
	case len(os.Args) == 2 && programs[os.Args[1]] != nil:
		programs[os.Args[1]]()
		os.Exit(0)
	}
}

func trace(seed, script string) (last unix.WaitStatus, err error) {
	c := Config{Start: past}
	copy(c.Seed[:], seed)
	p, err := New(c)
	if err := errors.Join(err, unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)); err != nil {
		return 0, err
	}
	first, err := syscall.ForkExec("/bin/sh", []string{"sh", "-ec", script, os.Args[0]},
		&syscall.ProcAttr{Env: os.Environ(), Files: []uintptr{0, 1, 2}, Sys: &syscall.SysProcAttr{Ptrace: true}})
	if err == nil {
		err = p.Seize(first)
	}
	for pid := 0; err == nil && pid != first; {
		pid, last, err = p.Wait()
	}
	return last, errors.Join(err, p.Err())
}

var programs = map[string]func(){
	// Go uses the vDSO's getrandom where the kernel has one.
	"getrandom": func() { fmt.Println(rand.Text()) },
	"auxv": func() {
		vector, _ := unix.Auxv()
		var random [16]byte
		at := vector[slices.IndexFunc(vector, func(entry [2]uintptr) bool { return entry[0] == atRandom })][1]
		_, _ = memoryOf(os.Getpid()).ReadAt(random[:], int64(at)) // zeros fail the test
		fmt.Printf("%x\n", random)
	},
	"readv": func() {
		a, b := make([]byte, 5), make([]byte, 9)
		n, err := unix.Readv(0, [][]byte{a, nil, b})
		fmt.Printf("%d %v %x %x\n", n, err, a, b)
	},
	"clocks": func() {
		var tv unix.Timeval
		var coarse unix.Timespec
		seconds, _ := unix.Time(nil)
		_, _ = unix.Gettimeofday(&tv), unix.ClockGettime(unix.CLOCK_REALTIME_COARSE, &coarse) // zeros fail the test
		fmt.Println(time.Now().Unix(), seconds, tv.Sec, coarse.Sec+1)
	},
	"deadlines": func() {
		const futexWaitBitset, futexRealtime = 9, 256
		for _, wait := range []func(until *unix.Timespec){
			func(until *unix.Timespec) {
				for errors.Is(unix.ClockNanosleep(unix.CLOCK_REALTIME, unix.TIMER_ABSTIME, until, nil), unix.EINTR) {
					runtime.Gosched()
				}
			},
			func(until *unix.Timespec) {
				for errno := unix.EINTR; errno == unix.EINTR; {
					_, _, errno = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(new(int32))), futexWaitBitset|futexRealtime, 0, uintptr(unsafe.Pointer(until)), 0, low32)
				}
			},
			func(until *unix.Timespec) {
				fd, _ := unix.TimerfdCreate(unix.CLOCK_REALTIME, 0) // failures end the wait early
				_ = unix.TimerfdSettime(fd, unix.TFD_TIMER_ABSTIME, &unix.ItimerSpec{Value: *until}, nil)
				_, _ = os.NewFile(uintptr(fd), "").Read(make([]byte, 8))
			},
		} {
			until := unix.NsecToTimespec(time.Now().Add(50 * time.Millisecond).UnixNano())
			given := until
			wait(&until)
			fmt.Println(time.Now().UnixNano() >= until.Nano(), until == given)
		}
	},
}

func pinned(t *testing.T, seed, script string) string {
	t.Helper()
	if !supported {
		t.Skip(ErrUnsupported)
	}
	out, err := exec.CommandContext(t.Context(), os.Args[0], "pin", seed, script).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

func TestTheSeedAloneDecidesEverySourceOfChance(t *testing.T) {
	for _, script := range []string{
		"$0 getrandom", "$0 auxv", "$0 readv < /dev/urandom", "od -N16 /dev/urandom", "od -N16 < /dev/random",
		"dd if=/dev/urandom bs=3M count=1 status=none | tail -c 16 | od", "shuf -i 1-1000000 -n 5",
	} {
		first, again, other := pinned(t, "a", script), pinned(t, "a", script), pinned(t, "b", script)
		if first != again || first == other {
			t.Errorf("%s gave %q, again %q, and with another seed %q", script, first, again, other)
		}
	}
}

func TestEachProcessHasItsOwnStreamWhateverTheOrder(t *testing.T) {
	const script = `for i in %s; do (sleep 0.0$i; echo "$(od -An -N8 /dev/urandom)" >> %s) & done; wait; sort %[2]s`
	forwards := pinned(t, "a", fmt.Sprintf(script, "0 1 2 3 4 5 6 7", t.TempDir()+"/out"))
	backwards := pinned(t, "a", fmt.Sprintf(script, "7 6 5 4 3 2 1 0", t.TempDir()+"/out"))
	if distinct := slices.Compact(slices.Collect(strings.Lines(forwards))); forwards != backwards || len(distinct) != 8 {
		t.Errorf("got\n%s\nand\n%s", forwards, backwards)
	}
	if draws := strings.Fields(pinned(t, "a", "dd if=/dev/urandom bs=8 count=2 status=none | od -An -v -tx8")); draws[0] == draws[1] {
		t.Errorf("two reads gave %q", draws)
	}
}

func TestOtherReadsAreLeftAlone(t *testing.T) {
	if got := pinned(t, "a", "echo text | cat; od -An -N2 -tx1 /dev/zero"); got != "text\n 00 00\n" {
		t.Errorf("got %q", got)
	}
}

func TestEveryWallClockStartsAtTheGivenMoment(t *testing.T) {
	for _, field := range strings.Fields(pinned(t, "a", "date +%s; $0 clocks")) {
		if seconds, _ := strconv.ParseInt(field, 10, 64); seconds < past.Unix() || seconds > past.Unix()+600 {
			t.Errorf("a clock reads %s, want about %d", field, past.Unix())
		}
	}
}

func TestAWaitUntilATimeOfDayLastsUntilThen(t *testing.T) {
	if got := pinned(t, "a", "$0 deadlines"); got != strings.Repeat("true true\n", 3) {
		t.Errorf("got %q", got)
	}
}

func TestSignalsStopAndEndAPinnedProgram(t *testing.T) {
	const script = `sleep 600 & kill -STOP $!; until grep -q '^State:.[tT]' /proc/$!/status; do :; done; kill -TERM $!; kill -CONT $!; wait $! 2>/dev/null || echo $?`
	if got := pinned(t, "a", script); got != "143\n" {
		t.Errorf("got %q", got)
	}
}
