//go:build bench

package bench

import (
	"fmt"
	"testing"
	"time"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/repo"
)

func TestBenchCPUBound(t *testing.T) {
	w := rig.AsSelf(t)
	loop := func(n int) string {
		return fmt.Sprintf("perl -e '$x = ($x * 31 + $_) %% 1000003 for 1..%d; print $x'", n)
	}
	began := time.Now()
	w.Run(loop(2e7))
	command := loop(int(2e7 * 20 / time.Since(began).Seconds()))
	contenders := []*contender{
		{name: "native", command: command},
		{name: "record", command: "reprise record -n job -- " + command, target: 1.03},
		{name: "run", command: "reprise run job", target: 1.03},
	}
	race(w, 3, contenders)
	report("CPU-bound", contenders)
}

func TestBenchStartUp(t *testing.T) {
	w := rig.AsSelf(t)
	contenders := []*contender{
		{name: "bwrap", command: "bwrap --unshare-all --ro-bind / / --dev /dev --proc /proc /bin/true"},
		{name: "run", prepare: "reprise record -n job -- /bin/true", command: "reprise run job"},
	}
	race(w, 41, contenders)
	contenders[1].target = 3 + 0.020/contenders[0].median()
	report("start-up", contenders)
}

// resticWorld has the folder "data": the files that a Python analysis uses, and 512 MiB of random bytes.
func resticWorld(t *testing.T) *rig.World {
	w := rig.AsSelf(t)
	w.Env = append(w.Env, "RESTIC_PASSWORD=benchmark", "RESTIC_REPOSITORY="+w.Dir+"/restic")
	writePython(w)
	w.Run("reprise record -a ../source -n job -- python3 fit.py; reprise extract -a ../source job data; head -c 512M /dev/urandom > data/random")
	return w
}

func TestBenchAdd(t *testing.T) {
	w := resticWorld(t)
	contenders := []*contender{
		{name: "restic backup", before: "rm -rf ../restic; restic init", command: "restic -q backup data",
			check: "rm -rf ../back; restic -q restore latest -t ../back > /dev/null; diff -r --no-dereference data ../back/data && echo same"},
		{name: "reprise add", before: "rm -rf $REPRISE_ARCHIVE", command: "reprise add -n data data", target: 1.0 / 3,
			check: "rm -rf ../back; reprise extract data ../back > /dev/null; diff -r --no-dereference data ../back && echo same"},
	}
	contenders = append(contenders, &contender{name: "the disk alone: dd of the random bytes", before: "rm -f ../copy",
		command: "dd if=data/random of=../copy bs=1M oflag=direct conv=fsync status=none", check: "cmp data/random ../copy && echo same"})
	race(w, 3, contenders)
	report("add", contenders)
	ratio := float64(w.Run("du -s $REPRISE_ARCHIVE | cut -f1").Number()) / float64(w.Run("du -s ../restic | cut -f1").Number())
	fmt.Printf("size on disk ÷ restic's: %.3f; %s\n", ratio, verdict(ratio, 1.15))
}

// The package of the high-energy physics case study, and ten times its count in the same bytes.
func TestBenchScale(t *testing.T) {
	const command = `sh -c 'find tree -type l -o -type f -exec cat {} + | cksum'`
	for _, times := range []int{1, 10} {
		t.Run(fmt.Sprint(times), func(t *testing.T) {
			w := rig.AsSelf(t)
			shape{files: 15_905 * times, dirs: 1549 * times, links: 4614 * times, bytes: 2e9}.write(w, "tree")
			contenders := []*contender{
				{name: "native", command: command},
				{name: "record", before: "rm -rf $REPRISE_ARCHIVE", command: "reprise record -n job -- " + command},
				{name: "run", command: "reprise run job"},
			}
			race(w, 1, contenders)
			report(fmt.Sprintf("%d files, 2 GB", 15_905*times), contenders)
		})
	}
}

func TestBenchOneLargeFile(t *testing.T) {
	w := rig.AsSelf(t)
	w.Run("head -c 4G /dev/urandom > data")
	contenders := []*contender{
		{name: "native", command: "cksum data"},
		{name: "record", before: "rm -rf $REPRISE_ARCHIVE", command: "reprise record -n job -- cksum data"},
		{name: "run", command: "reprise run job"},
	}
	race(w, 1, contenders)
	report("one file of 4 GiB", contenders)
}

func TestBenchMountOfAMillionFiles(t *testing.T) {
	w := rig.AsSelf(t)
	a, err := repo.Open(w.Archive)
	w.Must(err)
	writer, err := a.NewWriter()
	w.Must(err)
	defer writer.Close()
	content, err := writer.PutPaths(t.Context(), []string{"content"})
	w.Must(err)
	root := repo.Entry{Type: repo.TypeDir, Mode: 0o755}
	var top []repo.Entry
	for d := range 1000 {
		entries := make([]repo.Entry, 1000)
		for f := range entries {
			entries[f] = repo.Entry{Name: repo.String(fmt.Sprint(d, "-", f)), Type: repo.TypeFile, Mode: 0o644, Content: content}
		}
		dir := repo.Entry{Name: repo.String(fmt.Sprint(d)), Type: repo.TypeDir, Mode: 0o755}
		dir.Tree, err = writer.PutDir(entries)
		w.Must(err)
		top = append(top, dir)
	}
	root.Tree, err = writer.PutDir(top)
	w.Must(err)
	_, err = writer.Commit(repo.Name{Collection: "data", Name: "million"}, &repo.Package{Inputs: repo.Tree{Root: root}})
	w.Must(err)

	began := time.Now()
	w.Run("reprise mount mnt -d 2> ../log; cat mnt/data/million/rootfs/777/777-5").Prints("content\x00")
	seconds := time.Since(began).Seconds()
	peak := w.Run(`ls -l mnt/data/million/rootfs{,/5} > /dev/null
		awk '/VmHWM/ { print $2 }' /proc/$(grep -o 'process [0-9]*' ../log | cut -c9-)/status; reprise umount mnt`).Number() >> 10
	fmt.Printf("\nmount of a million files, to the first read: %.3f s, %s; peak %d MiB, %s\n", seconds, verdict(seconds, 1), peak, verdict(float64(peak), 100))
}
