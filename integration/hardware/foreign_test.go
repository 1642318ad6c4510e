//go:build hardware

// Package hardware runs packages on what stands in for other hardware. `make test-hardware` fetches that.
package hardware

import (
	"path/filepath"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

func TestMain(m *testing.M) { rig.Main(m) }

const analysis = `
import hashlib, multiprocessing, platform, sqlite3, statistics, threading, zlib
with multiprocessing.Pool(2) as pool:
    squares = pool.starmap(pow, [(n, 2) for n in range(1000)])
thread = threading.Thread(target=print, args=(statistics.mean(squares),))
thread.start()
thread.join()
db = sqlite3.connect("result.db")
db.execute("create table t (n)").executemany("insert into t values (?)", zip(squares))
db.commit()
print(db.execute("select sum(n) from t").fetchone(), hashlib.sha256(zlib.compress(repr(squares).encode())).hexdigest())
`

func TestDebianForArm64(t *testing.T) {
	root := filepath.Join(testenv.Repository(), ".tools/arm64-root")
	w := rig.New(t).Static()
	w.Copy("../testdata/children.py", "children.py")
	w.Write("analysis.py", analysis)
	children, results := w.Run("/usr/bin/python3 children.py").Stdout, w.Run("/usr/bin/python3 analysis.py").Stdout

	// The repository may be closed to the ordinary user.
	self := rig.AsSelf(t)
	self.Run("cp -a " + root + " " + w.Work + "/root; chown -hR --reference=" + w.Work + " " + w.Work + "/root")
	w.Run(`cp children.py analysis.py root; ln -sf dash root/bin/sh
		umoci init --layout image; umoci new --image image:v1; umoci insert --rootless --image image:v1 root /
		umoci config --image image:v1 --architecture arm64 --config.cmd /bin/uname --config.cmd -m --config.env PATH=/usr/bin:/bin
		reprise import -n experiment/arm image; rm -r root`)

	for _, engine := range []string{"fuse", "tree", "redirect"} {
		t.Log(engine)
		run := " run arm --engine " + engine
		w.Run("reprise" + run).Prints("aarch64\n").Says("the package is for aarch64 and this machine is x86_64")
		w.Run("reprise" + run + " --discard -- python3 children.py").Prints(children)
		w.Run("reprise" + run + " -o out-" + engine + " -- python3 analysis.py").Prints(results)
		w.Run("test -s out-" + engine + "/result.db")
		w.Run("reprise" + run + " -- sh -c 'seq 1000 | sort -rn | head -n 2; head -n 2 /proc/cpuinfo | cut -c 1-19'").Prints("1000\n999\nprocessor\t: 0\nFeatures\t: fp asimd\n")
		w.Run("mkdir -p bin; ln -sf /usr/bin/qemu-aarch64 bin; PATH=$PWD/bin " + rig.Binary() + run + " -- sh -c 'uname -m | cat'").Prints("aarch64\n")
		w.Try("PATH=/nowhere " + rig.Binary() + run).Exits(125).Says("install the package qemu-user-static")
		w.Try("reprise" + run + " -- cat " + w.Work + "/analysis.py").Exits(1).Says("No such file")
	}
}
