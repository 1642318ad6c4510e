package integration

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/creack/pty"

	"example.org/reprise/integration/internal/rig"
)

// terminal is an interactive shell that a test types at.
type terminal struct {
	*rig.World
	tty    *os.File
	screen []byte // what has not been matched yet
}

func newTerminal(w *rig.World) *terminal {
	shell := w.Command("PS1='ready> ' exec bash --norc --noediting -i")
	shell.SysProcAttr.Setctty = true
	tty, err := pty.StartWithAttrs(shell, &pty.Winsize{Rows: 30, Cols: 111}, shell.SysProcAttr)
	w.Must(err)
	w.Cleanup(func() {
		tty.Close()
		_ = shell.Wait() // it dies of the hang-up
	})
	t := &terminal{World: w, tty: tty}
	t.expect("", "ready> ")
	return t
}

// expect types keys, and reads until each phrase has appeared, in order.
func (t *terminal) expect(keys string, phrases ...string) {
	t.Helper()
	_, err := t.tty.WriteString(keys)
	t.Must(err)
	buf := make([]byte, 4096)
	for _, phrase := range phrases {
		for !bytes.Contains(t.screen, []byte(phrase)) {
			n, err := t.tty.Read(buf)
			if t.screen = append(t.screen, buf[:n]...); err != nil || strings.HasSuffix(string(t.screen), "ready> ") && !bytes.Contains(t.screen, []byte(phrase)) {
				t.Fatalf("after %q, want %q on the screen (%v):\n%s", keys, phrase, err, t.screen)
			}
		}
		_, t.screen, _ = bytes.Cut(t.screen, []byte(phrase))
	}
}

func TestATerminalStaysATerminal(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		w.Write("job", `test -t 0 -a -t 1 -a -t 2 && echo all terminals; stty size <&1; echo name?; read name; echo "hello $name"`)
		w.Write("blind", `stty -echo; echo password?; read p; stty echo`)
		term := newTerminal(w)
		term.expect("reprise record -n job -- sh job\n", "all terminals", "30 111", "name?")
		term.expect("Ada\n", "hello Ada", "Recorded", "ready> ")
		w.Run("reprise run job $ON --check").Prints("all terminals\n30 111\nname?\nhello Ada\n")
		term.expect("PS1='inside> ' reprise run job $ON -e PS1 -- sh -i\n", "inside> ")
		term.expect("stty size; exit 4\n", "30 111", "ready> ")
		term.expect("reprise record -n blind -- sh blind\n", "password?")
		term.expect("typed-canary\n", "echo off", "ready> ")
		w.Run(searchArchive + "typed-canary").Prints("0\n")
	})
}

func TestCtrlZAndCtrlCWork(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		w.Write("job", `import os, signal, sys, time
signal.signal(signal.SIGCONT, lambda *_: os.write(1, b"continued\n"))
try:
    os.write(1, b"started\n")
    while True: time.sleep(0.05)
except KeyboardInterrupt:
    os.write(1, b"interrupted\n"); time.sleep(0.8); sys.exit(9)`)
		term := newTerminal(w)
		for _, command := range []string{"record -n job -- python3 -S job", "run job $ON"} {
			term.expect("reprise "+command+"\n", "started")
			term.expect("\x1a", "Stopped", "ready> ")
			term.expect("fg\n", "continued")
			term.expect("\x03", "interrupted", "ready> ")
			term.expect("echo status $?\n", "status 9", "ready> ")
		}
	})
}

func TestLongWorkShowsProgressAtATerminal(t *testing.T) {
	w := begin(t)
	w.Run("truncate -s 100G large")
	term := newTerminal(w)
	term.expect("reprise add -n large large\n", "adding", "iB")
	term.expect("\x03", "ready> ")
}
