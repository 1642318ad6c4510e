package integration

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/emulate/vnc"
	"example.org/reprise/internal/host/testenv"
)

// desktop is a Linux desktop with X's bitmap editor, which starts once io/go is there. Its VNC server is io/screen.
const desktop = `#!/bin/bash -e
mkfifo display
Xtigervnc -displayfd 3 -nolisten unix -rfbport -1 -rfbunixpath io/screen -SecurityTypes None -geometry 640x600 -depth 24 -AlwaysShared 3> display &
trap "kill $!; rm display" EXIT
read -r n < display
until [ -e io/go ]; do sleep 0.05; done
DISPLAY=:$n timeout 300 bitmap -geometry 600x560+0+0 drawing.xbm
`

// awaitDrawn waits, as a person does, until the screen has changed and is still.
func awaitDrawn(w *rig.World, screen *vnc.Client, before vnc.Frame) {
	for deadline := time.After(time.Minute); ; {
		frame := screen.Frame()
		select {
		case <-frame.Stale:
		case <-deadline:
			w.Fatal("the screen has not changed")
		case <-time.After(time.Second):
			if !bytes.Equal(frame.Pix, before.Pix) {
				return
			}
		}
	}
}

func TestMouseIsRecordedThroughARealViewerAndDrivesAPreservedDesktop(t *testing.T) {
	w := begin(t).Static()
	for _, program := range []string{"Xtigervnc", "Xvfb", "xtigervncviewer", "xdotool", "bitmap"} {
		testenv.Program(t, program)
	}
	w.Write("desktop", desktop)
	w.Write("drawing.xbm", "#define d_width 8\n#define d_height 8\nstatic char d_bits[] = {\n0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00};\n")
	w.Run("mkdir io")
	original := w.Start("reprise record -n desktop -- ./desktop")
	w.Eventually("test -S io/screen")
	screen, err := vnc.Dial(t.Context(), "unix:"+w.Work+"/io/screen", "")
	w.Must(err)
	defer screen.Close()
	recorder := w.Start("reprise workflow record draw.toml --vnc unix:io/screen")
	address, password := invitation(recorder)

	display := w.Start("Xvfb -displayfd 1 -nolisten unix -screen 0 640x600x24").Await(`(?m)^(\d+)$`)
	w.Env = append(w.Env, "DISPLAY=:"+display)
	w.Start(fmt.Sprintf("env VNC_PASSWORD=%s xtigervncviewer -geometry +0+0 -RemoteResize=0 -AlertOnFatalError=0 -ReconnectOnError=0 %s", password, address))
	const viewer = "xdotool search --onlyvisible --name reprise: "
	w.Eventually(viewer + "windowfocus")
	for _, act := range []string{"touch io/go", viewer + "mousemove --window %1 200 150 sleep 0.3 click 1",
		viewer + "mousemove --window %1 200 400 sleep 0.3 mousedown 1 sleep 0.2 mousemove_relative 60 0 sleep 0.2 mousemove_relative 60 0 sleep 0.2 mouseup 1"} {
		before := screen.Frame()
		w.Run(act)
		awaitDrawn(w, screen, before)
	}
	w.Run("xdotool key ctrl+s")
	w.Eventually("grep -q 0x01 drawing.xbm || grep -q 0x0d drawing.xbm")
	w.Run("xdotool key ctrl+c")
	original.Wait().Exits(0)
	recorder.Wait().Says("Saved")
	w.Run("cat draw.toml").Says("click = [200, 150]", "drag = [[200, 400], ", `key = "ctrl+s"`)
	w.Run(`grep -o '0x[0-9a-f]*' drawing.xbm | grep -vc 0x00; mv drawing.xbm drawn.xbm; rm -f io/* desktop`).Prints("2\n")

	again := w.Start("reprise run desktop -o again -M $PWD/io=$PWD/io:rw")
	w.Eventually("test -S io/screen")
	player := w.Start("reprise workflow play draw.toml --vnc unix:io/screen")
	w.Run("touch io/go")
	again.Wait().Exits(0)
	player.Wait().Exits(0)
	w.Run("cmp drawn.xbm again/drawing.xbm")
}
