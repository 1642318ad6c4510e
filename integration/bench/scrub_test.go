//go:build bench

package bench

import (
	"testing"
)

func TestBenchScrub(t *testing.T) {
	w := resticWorld(t)
	w.Run("restic init; restic -q backup data; reprise add -n data data")
	// Scrub always reads the disk, so restic is timed both ways.
	const uncache = `find ../restic ~/.cache/restic $REPRISE_ARCHIVE -type f -print0 | python3 -c '
import os, sys
for name in sys.stdin.buffer.read().split(b"\0")[:-1]:
    fd = os.open(name, os.O_RDONLY); os.posix_fadvise(fd, 0, 0, os.POSIX_FADV_DONTNEED); os.close(fd)'`
	const restic = "restic check --read-data | grep -c 'no errors were found'"
	contenders := []*contender{
		{name: "restic check --read-data", before: uncache, command: restic},
		{name: "… from the page cache", command: restic},
		{name: "reprise scrub --all", before: uncache, command: "reprise scrub --all | grep -c 'Found no damage'", target: 1.0 / 4},
	}
	race(w, 5, contenders)
	report("scrub", contenders)
}

// A cycle of a second keeps the scrub at its full rate, which is its worst.
func TestBenchBackgroundScrub(t *testing.T) {
	w := resticWorld(t)
	w.Run(`reprise record -n job -- python3 fit.py; reprise add -n data data; printf '[scrub]\ncycle = "1s"\n' > $REPRISE_ARCHIVE/config.toml
		mkdir m; reprise mount m -d`)
	defer w.Run("reprise umount m")
	const run = "for i in 1 2 3; do reprise run job -o $(mktemp -d -p $W/scratch) 2>/dev/null; done"
	contenders := []*contender{
		{name: "run", before: "reprise umount m; reprise mount m -d; sleep 2", command: run},
		{name: "run beside mount --scrub", before: "reprise umount m; reprise mount m -d --scrub; sleep 2", command: run, target: 1.05},
	}
	race(w, 15, contenders)
	report("background scrub", contenders)
	if w.Run("reprise status --json | jq .sites[0].ok").Number() < 100 {
		t.Error("the scrub did not work")
	}
}
