//go:build bench

package bench

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

type workload struct {
	name    string
	setup   func(*rig.World)
	command string
	targets targets
}

// targets are the most that each way may take, as a multiple of the native time. 0 means none.
type targets struct{ record, again, fuse, often, redirect float64 }

func writePython(w *rig.World) {
	for _, name := range []string{"fit.py", "events.csv"} {
		w.Copy(filepath.Join(testenv.Repository(), "examples/spectrum", name), name)
	}
}

func writeSources(w *rig.World) { shape{files: 25_000, dirs: 2000, bytes: 400e6}.write(w, "tree") }

// writeProject writes 60 small C files, each of which includes common headers.
func writeProject(w *rig.World) {
	w.Write("Makefile", "all: $(patsubst %.c,%.o,$(sort $(wildcard *.c)))\n")
	for i := range 60 {
		w.Write(fmt.Sprintf("f%d.c", i), fmt.Sprintf("#include <math.h>\n#include <stdio.h>\n#include <stdlib.h>\nint f%d(void) { return puts(\"%[1]d\"); }\n", i))
	}
}

// writeReader builds a program in which 16 threads each read all of 5,000 files.
func writeReader(w *rig.World) {
	w.Write("reader.c", `#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>
void *work(void *sum) {
	char path[32], buf[4096];
	for (int i = 0; i < 5000; i++) {
		sprintf(path, "small/%d", i);
		int fd = open(path, O_RDONLY);
		*(long *)sum += read(fd, buf, sizeof buf);
		close(fd);
	}
	return 0;
}
int main(void) {
	pthread_t threads[16];
	long sums[16] = {0}, total = 0;
	for (int i = 0; i < 16; i++) pthread_create(&threads[i], 0, work, &sums[i]);
	for (int i = 0; i < 16; i++) pthread_join(threads[i], 0), total += sums[i];
	printf("%ld\n", total);
}`)
	w.Run("gcc -O -pthread -o reader reader.c; mkdir small; for i in {0..4999}; do echo $i > small/$i; done")
}

var workloads = []workload{
	{"python", writePython, `sh -c 'python3 fit.py && cksum spectrum.png'`, targets{1.6, 1.15, 1.25, 1.05, 1.35}},
	{"forks", func(w *rig.World) { w.Write("f", "line\n") },
		`sh -c 'i=0; while [ $i -lt 500 ]; do cat f; i=$((i + 1)); done'`, targets{1.7, 1.6, 1.2, 1.1, 2.8}},
	{"files", writeSources,
		`sh -c 'grep -rc include tree | sort'`, targets{5, 2.5, 3, 1.25, 4}},
	{"io4k", func(w *rig.World) { w.Run("head -c 512M /dev/urandom > data") },
		`sh -c 'dd if=data of=/dev/null bs=4k status=noxfer 2>&1'`, targets{4, 1.1, 2, 1.1, 1.15}},
	{"make", writeProject, `sh -c 'make -s -B -j$(nproc) && cat *.o | cksum'`, targets{}},
	{"threads", writeReader, "./reader", targets{}},
}

func (l workload) contenders() []*contender {
	const (
		box     = "bwrap --bind ../root / --dev /dev --proc /proc --chdir $PWD "
		extract = "test -d ../root || { cp -a ~/.cache/reprise/trees/*/root ../root; mkdir -p ../root/{dev,proc} ../root/$HOME/.cache; touch ../root/$PWD/{spectrum.png,result.txt}; }\n"
	)
	apptainer := "PATH=$PATH:" + testenv.Repository() + "/.tools/apptainer/bin apptainer -s "
	record := "reprise record -n job -- " + l.command
	return []*contender{
		{name: "native", command: l.command},
		{name: "record, empty archive", before: "rm -rf ../empty", command: "REPRISE_ARCHIVE=../empty " + record, target: l.targets.record},
		{name: "record again", prepare: record, command: "reprise record -n again -- " + l.command, target: l.targets.again},
		{name: "run, fuse", before: "rm -rf ../out", command: "reprise run job -o ../out --engine fuse --no-cache", target: l.targets.fuse},
		{name: "run, from the third time", prepare: "for i in 1 2; do reprise run job --discard; done", before: "rm -rf ../out",
			command: "reprise run job -o ../out", target: l.targets.often},
		{name: "run, tree", before: "rm -rf ../out", command: "reprise run job -o ../out --engine tree"},
		{name: "run, redirect", before: "rm -rf ../out", command: "reprise run job -o ../out --engine redirect", target: l.targets.redirect},

		{peer: true, name: "record: CARE", before: "rm -f ../care.tar", command: "PROOT_NO_SECCOMP=1 care -v -1 -m -1 -r $W -o ../care.tar " + l.command},
		{peer: true, name: "record: CDE", before: "rm -rf ../cde", command: "cde -o ../cde " + l.command},
		{peer: true, name: "record: ReproZip", before: "rm -rf ../trace ../job.rpz; reprozip usage_report --disable",
			command: "reprozip trace -d ../trace " + l.command + " | grep -v '^Configuration file\\|^Edit that'; reprozip pack -d ../trace ../job.rpz >&2"},
		{peer: true, name: "trace only: strace", command: "strace -f --seccomp-bpf -e trace=%file -o /dev/null " + l.command},
		{peer: true, name: "run: squashfuse + bwrap", prepare: extract + "mksquashfs ../root ../image -comp zstd -Xcompression-level 3 -quiet; mkdir ../squash",
			command: "squashfuse_ll ../image ../squash; trap 'fusermount3 -uz ../squash' EXIT; " +
				"bwrap --ro-bind ../squash / --dev /dev --proc /proc --bind $HOME $HOME --bind-try $PWD/spectrum.png $PWD/spectrum.png " +
				"--bind-try $PWD/result.txt $PWD/result.txt --chdir $PWD " + l.command},
		{peer: true, name: "run: Apptainer", prepare: extract + apptainer + "build ../image.sif ../root",
			command: apptainer + "exec --userns --writable-tmpfs --no-mount tmp,cwd --home $HOME --pwd $PWD ../image.sif " + l.command},
		{peer: true, name: "run: proot", prepare: extract, command: "PROOT_NO_SECCOMP=1 proot -r ../root -b /dev -b /proc -w $PWD " + l.command},
		{peer: true, name: "run: bwrap, unpacked", prepare: extract, command: box + l.command},
	}
}

func TestBenchWorkloads(t *testing.T) {
	for _, l := range workloads {
		t.Run(l.name, func(t *testing.T) {
			w := rig.AsSelf(t)
			l.setup(w)
			contenders := l.contenders()
			if l.targets == (targets{}) { // the peers take many minutes on a parallel program
				contenders = slices.DeleteFunc(contenders, func(c *contender) bool { return c.peer })
			}
			race(w, 5, contenders)
			report(l.name, contenders)
		})
	}
}
