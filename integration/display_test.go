package integration

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

// startDisplay starts an X server that wants a cookie, and returns the variables with which a client reaches it.
// Other tests start servers too, so the cookie is for any number.
func startDisplay(w *rig.World, name, cookie, size string) string {
	w.Run("echo ffff 0000 0000 0012 $(printf MIT-MAGIC-COOKIE-1 | od -An -tx1 | tr -d ' \\n') 0010 " + cookie + " | xauth -qf " + name + " nmerge -")
	server := w.Start("Xvfb -displayfd 1 -nolisten unix -noreset -auth " + name + " -screen 0 " + size + "x24")
	return "DISPLAY=:" + server.Await(`(?m)^(\d+)$`) + " XAUTHORITY=" + w.Work + "/" + name + " "
}

func TestARunHasTheReadersDisplayOnlyWithTheFlag(t *testing.T) {
	for _, program := range []string{"Xvfb", "xauth", "xdpyinfo", "xprop", "xterm"} {
		testenv.Program(t, program)
	}
	w := begin(t)
	author := startDisplay(w, "author", "00112233445566778899aabbccddeeff", "320x200")
	reader := startDisplay(w, "reader", "ffeeddccbbaa99887766554433221100", "640x480")
	w.Write("draw", "#!/bin/sh -e\nxprop -root -f MARK 8s -set MARK ${MARK:-first}\nxdpyinfo | grep -o '[0-9x]* pixels ('\n")
	w.Run(author+"reprise record -n job -- ./draw").Prints("320x200 pixels (\n").Says("used the X display", "reprise run job --check --x11").Omits("contacted")

	for _, engine := range allEngines {
		run := "reprise run job --engine " + engine
		w.Try(reader+run).Exits(1).Says("warning: the recorded run used the X display", "--x11 gives it yours", "unable to open display").Omits("--net", "author=FILE")
		w.Run(reader+run+" --x11 -e MARK="+engine).Prints("640x480 pixels (\n").Omits("warning", "Wrote")
		w.Run(reader + "xprop -root MARK").Says(engine)
		w.Run(author + run + " --x11 --check --exact")
		// The author's server has the recorded number, and is in reach now.
		w.Run(reader + run + " --x11 --net").Prints("640x480 pixels (\n")
		w.Run(reader + run + " --x11 -- sh -c 'xdpyinfo -queryExtensions | grep opcode; ! read cookie < " + w.Work + "/reader'").Says("XTEST  (opcode: 1").Omits("MIT-SHM  (opcode: 1")
	}
	w.Run(author + "reprise record -n term -- xterm -e 'echo typed > said'; " + reader + "reprise run term --x11 --check --engine fuse").Says("1 output file")
	w.Run(author + "reprise record -n verified --verify -- ./draw")
	w.Run(author + "XAUTHORITY=reader reprise record -n refused -- sh -c '! ./draw'").Omits("--x11")
	w.Run("reprise export job --format bundle -o job.run >&2; " + reader + "./job.run --x11").Prints("640x480 pixels (\n")
	w.Try(reader + "XAUTHORITY=author reprise run job --x11").Exits(125).Says("refuses the cookie in author")
	w.Try("reprise run job --x11").Exits(125).Says("DISPLAY is not set")
	w.Try("DISPLAY=screen reprise run job --x11").Exits(125).Says(`DISPLAY is "screen"`)
}
