package integration

import "testing"

func TestAFullScreenProgramGetsRawKeysWhileItIsRecorded(t *testing.T) {
	w := begin(t)
	w.Write("job", `import curses
def show(screen):
    screen.addstr("press")
    return screen.getkey()
print("got", curses.wrapper(show).upper())`)
	term := newTerminal(w)
	term.expect("stty -g > before; TERM=xterm timeout --foreground 60 reprise record -n job -- python3 job\n", "press")
	term.expect("q", "got Q", "Recorded", "ready> ")
	term.expect("stty -g | cmp - before && echo modes | tr a-z A-Z\n", "MODES")
}
