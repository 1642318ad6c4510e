package integration

import (
	"runtime"
	"testing"

	"example.org/reprise/integration/internal/rig"
)

func beginPinned(t *testing.T) *rig.World {
	if runtime.GOARCH != "amd64" && runtime.GOARCH != "arm64" {
		t.Skip("pinning needs x86-64 or arm64")
	}
	return begin(t)
}

// unseeded draws in threads and processes that race, and waits until a time of day.
const unseeded = `
import multiprocessing, os, random, secrets, subprocess, tempfile, threading, time, uuid
import numpy
print(random.random(), numpy.random.default_rng().normal(), numpy.random.rand(), uuid.uuid4(), list(set("abcdefgh")), tempfile.mktemp())
drawn = {}
threads = [threading.Thread(target=lambda i=i: drawn.update({i: secrets.token_hex(4)})) for i in range(8)]
for t in threads: t.start()
for t in threads: t.join()
print(sorted(drawn.items()), len(set(drawn.values())))
children = [subprocess.Popen(["od", "-An", "-N4", "/dev/urandom"], stdout=subprocess.PIPE) for _ in range(4)]
print([c.stdout.read() for c in children])
began = time.monotonic()
multiprocessing.Semaphore(0).acquire(timeout=0.3)
print("waited", time.monotonic() - began > 0.25)
`

func TestAPinnedScriptGivesTheSameNumbersOnEveryEngine(t *testing.T) {
	w := beginPinned(t).Static()
	w.Write("draw.py", unseeded)
	first := w.Run("reprise record -n job --pin -- /usr/bin/python3 draw.py").Says("any key or password", "waited True", "] 8\n")
	for _, engine := range allEngines {
		w.Run("reprise run job --check --exact --engine " + engine).Prints(first.Stdout).Says("pinned")
	}
	w.Run("reprise show job").Says("Run 1 is pinned")
	w.Run("reprise record -n fresh --pin -- /usr/bin/python3 draw.py").Omits(first.Stdout[:12])
	w.Try("reprise record -n free --verify -- /usr/bin/python3 draw.py").Exits(3)
}

func TestOnlyAPinnedRunHasTheRecordedClock(t *testing.T) {
	w := beginPinned(t)
	w.Run("reprise record -n job -- date +%s; reprise record -n job --append --pin -- date +%s; sleep 3")
	for _, engine := range allEngines {
		// A busy machine may take some seconds to start the program, and the real clock is then later still.
		w.Run("set -- $(reprise run job --engine " + engine + "); test $2 -lt $(($1 - 1))")
	}
	w.Run("now=$(date +%s); test $(reprise run job -- date +%s) -ge $now").Omits("pinned")
}

func TestAPinnedRecordingStillKeepsWhatIsTyped(t *testing.T) {
	w := beginPinned(t)
	term := newTerminal(w)
	term.expect(`reprise record -n job --pin -- sh -c 'echo "na""me?"; read name; echo "hello $name"'`+"\n", "name?")
	term.expect("Ada\n", "hello Ada", "Recorded", "ready> ")
	w.Run("reprise run job --check").Says("hello Ada")
}
