//go:build bench

package bench

import (
	"path/filepath"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

type workload struct {
	name    string
	setup   func(*rig.World)
	command string
	targets [5]float64 // record, record again, run with fuse, tree and redirect
}

func writePython(w *rig.World) {
	for _, name := range []string{"fit.py", "events.csv"} {
		w.Copy(filepath.Join(testenv.Repository(), "examples/spectrum", name), name)
	}
}

var workloads = []workload{
	{"python", writePython, `sh -c 'python3 fit.py && cksum spectrum.png'`, [5]float64{1.6, 1.3, 1.25, 1.1, 1.35}},
	{"forks", func(w *rig.World) { w.Write("f", "line\n") },
		`sh -c 'i=0; while [ $i -lt 500 ]; do cat f; i=$((i + 1)); done'`, [5]float64{1.8, 1.7, 1.3, 1.12, 2.8}},
	{"files", func(w *rig.World) { shape{files: 25_000, dirs: 2000, bytes: 400e6}.write(w, "tree") },
		`sh -c 'grep -rc include tree | sort'`, [5]float64{6, 2.8, 3, 1.25, 4}},
	{"io4k", func(w *rig.World) { w.Run("head -c 512M /dev/urandom > data") },
		`sh -c 'dd if=data of=/dev/null bs=4k status=noxfer 2>&1'`, [5]float64{4, 1.2, 1.6, 1.1, 1.15}},
}

func (l workload) contenders() []*contender {
	const (
		box     = "bwrap --bind ../root / --dev /dev --proc /proc --chdir $PWD "
		extract = "test -d ../root || { cp -a ~/.cache/reprise/trees/*/root ../root; mkdir -p ../root/{dev,proc} ../root/$HOME/.cache; touch ../root/$PWD/{spectrum.png,result.txt}; }\n"
	)
	record := "reprise record -n job -- " + l.command
	return []*contender{
		{name: "native", command: l.command},
		{name: "record, empty archive", before: "rm -rf ../empty", command: "REPRISE_ARCHIVE=../empty " + record, target: l.targets[0]},
		{name: "record again", prepare: record, command: "reprise record -n again -- " + l.command, target: l.targets[1]},
		{name: "run, fuse", before: "rm -rf ../out", command: "reprise run job -o ../out --engine fuse", target: l.targets[2]},
		{name: "run, tree", before: "rm -rf ../out", command: "reprise run job -o ../out --engine tree", target: l.targets[3]},
		{name: "run, redirect", before: "rm -rf ../out", command: "reprise run job -o ../out --engine redirect", target: l.targets[4]},

		{peer: true, name: "record: CARE", before: "rm -f ../care.tar", command: "PROOT_NO_SECCOMP=1 care -v -1 -m -1 -r $W -o ../care.tar " + l.command},
		{peer: true, name: "record: CDE", before: "rm -rf ../cde", command: "cde -o ../cde " + l.command},
		{peer: true, name: "record: ReproZip", before: "rm -rf ../trace ../job.rpz; reprozip usage_report --disable",
			command: "reprozip trace -d ../trace " + l.command + " | grep -v '^Configuration file\\|^Edit that'; reprozip pack -d ../trace ../job.rpz >&2"},
		{peer: true, name: "trace only: strace", command: "strace -f --seccomp-bpf -e trace=%file -o /dev/null " + l.command},
		{peer: true, name: "run: squashfuse + bwrap", prepare: extract + "mksquashfs ../root ../image -comp zstd -Xcompression-level 3 -quiet; mkdir ../squash",
			command: "squashfuse_ll ../image ../squash; trap 'fusermount3 -uz ../squash' EXIT; " +
				"bwrap --ro-bind ../squash / --dev /dev --proc /proc --bind $HOME $HOME --bind-try $PWD/spectrum.png $PWD/spectrum.png " +
				"--bind-try $PWD/result.txt $PWD/result.txt --chdir $PWD " + l.command},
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
			race(w, 5, contenders)
			report(l.name, contenders)
		})
	}
}
