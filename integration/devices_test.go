package integration

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

// integration/hardware has the test with a real OpenCL driver.

// instrument is a terminal that answers one line, for the command in its arguments. PORT in them is its path.
const instrument = `
import os, subprocess, sys, threading, tty
ours, port = os.openpty()
tty.setraw(port)
threading.Thread(target=lambda: os.write(ours, b"reading for " + os.read(ours, 100)), daemon=True).start()
sys.exit(subprocess.call([a.replace("PORT", os.ttyname(port)) for a in sys.argv[1:]]))
`

// controller sends a request that no driver knows. The random devices answer EINVAL, and a filter ENOTTY.
const controller = `#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
int main(int argc, char **argv) {
	for (int i = 1; i < argc; i++) {
		int fd = open(argv[i], O_RDONLY);
		puts(fd < 0 ? "closed" : ioctl(fd, _IO('z', 99)) < 0 && errno == EINVAL ? "reached" : "refused");
	}
}`

func TestARunHasADeviceOnlyWithTheFlag(t *testing.T) {
	testenv.Program(t, "cc")
	onEach(t, allEngines, func(w *rig.World) {
		w.Write("instrument.py", instrument)
		w.Write("control.c", controller)
		w.Run("cc -o control control.c; reprise record -n job -- sh -c ./control")
		w.Run(`python3 instrument.py reprise run job $ON --device /dev/ttyLAB=PORT -- sh -c 'exec 3<>/dev/ttyLAB; echo A1 >&3; read answer <&3; echo $answer'`).
			Prints("reading for A1\n").Omits("Wrote")
		w.Run("reprise run job $ON -- ./control /dev/lab/0").Prints("closed\n")
		w.Run("reprise run job $ON --device /dev/lab/0=/dev/random -- ./control /dev/lab/0 /dev/lab/1").Prints("reached\nclosed\n")
		w.Run("reprise run job --engine redirect --device /dev/lab/0=/dev/random -- ./control /dev/urandom").Prints("refused\n")
		w.Try("reprise run job $ON --device control.c").Exits(125).Says("control.c is not a device")
	})
}

func TestAFailedRunNamesTheDeviceThatItHad(t *testing.T) {
	w := begin(t)
	w.Run("reprise record -n job -- sh -c 'true < /dev/fuse'").Says("/dev/fuse is a device")
	w.Try("reprise run job --check").Exits(3).Says("add --device /dev/fuse")
	w.Run("reprise run job --check --device /dev/fuse")
}

// drivers makes two versions of a stand-in for NVIDIA's driver. The new one links to a library that the old one does not, and to libm.
const drivers = `mkdir old new empty cdi
	echo 'int version(void) { return 470; }' | cc -shared -fPIC -xc - -Wl,-soname,libcuda.so.1 -o old/libcuda.so.470
	echo 'int helper(void) { return 550; }' | cc -shared -fPIC -xc - -Wl,-soname,libhelper.so.3 -o new/libhelper.so.3
	echo 'int helper(void); int version(void) { return helper(); }' |
		cc -shared -fPIC -xc - -xnone -Wl,--no-as-needed new/libhelper.so.3 -lm -Wl,-soname,libcuda.so.1 -o new/libcuda.so.550
	ln -s libcuda.so.470 old/libcuda.so.1; ln -s libcuda.so.550 new/libcuda.so.1
	echo 'int version(void), printf(const char *, ...); int main(void) { printf("driver %d\n", version()); }' |
		cc -xc - -xnone old/libcuda.so.1 -Wl,-rpath,$PWD/old -o compute
	CUDA_VISIBLE_DEVICES=3 reprise record -n job -- sh -c './compute; echo "GPU $CUDA_VISIBLE_DEVICES"'`

// withoutOwnDrivers hides those that the machine of the tests may have.
func withoutOwnDrivers(w *rig.World) {
	testenv.Program(w, "cc")
	w.Env = append(w.Env, "OCL_ICD_VENDORS="+w.Work+"/empty", "VK_DRIVER_FILES="+w.Work+"/empty", "REPRISE_CDI_PATH="+w.Work+"/cdi")
}

func TestTheHostsDriverLiesOverTheRecordedOne(t *testing.T) {
	onEach(t, allEngines, func(w *rig.World) {
		withoutOwnDrivers(w)
		w.Run(drivers).Prints("driver 470\nGPU 3\n").Says("used a GPU's driver (libcuda.so.1)")
		w.Run("reprise show job").Says("`run --gpu` replaces", "old/libcuda.so.470")
		w.Env = append(w.Env, "LD_LIBRARY_PATH="+w.Work+"/new")
		w.Run("reprise run job $ON --check").Prints("driver 470\nGPU 3\n")
		w.Run("reprise run job $ON --gpu").Prints("driver 550\nGPU \n").Omits("Wrote")
		w.Run("CUDA_VISIBLE_DEVICES=1 reprise run job $ON --gpu").Prints("driver 550\nGPU 1\n")
	})
}

func TestACDIDescriptionSaysWhatAGPUNeeds(t *testing.T) {
	onEach(t, allEngines, func(w *rig.World) {
		withoutOwnDrivers(w)
		w.Run(drivers)
		w.Write("cdi/vendor.yaml", `
cdiVersion: 0.5.0
kind: example.org/gpu
devices:
- {name: "0", containerEdits: {deviceNodes: [{path: /dev/gpu0, hostPath: /dev/zero}]}}
- {name: "1", containerEdits: {deviceNodes: [{path: /dev/gpu1, hostPath: /dev/zero}]}}
containerEdits:
  env: [VENDOR=example]
  mounts:
  - {containerPath: /lib/vendor/libcuda.so.550, hostPath: `+w.Work+`/new/libcuda.so.550, options: [ro, bind]}
  hooks:
  - {hookName: createContainer, path: /bin/touch, args: [touch, `+w.Work+`/hooked]}
`)
		const look = ` -- sh -c './compute; echo $VENDOR /dev/gpu* /lib/vendor/*'`
		w.Run("reprise run job $ON --gpu"+look).Prints("driver 550\nexample /dev/gpu0 /dev/gpu1 /lib/vendor/libcuda.so.550\n").Omits("Wrote", "warning")
		w.Run("reprise run job $ON --device example.org/gpu=1" + look).Prints("driver 550\nexample /dev/gpu1 /lib/vendor/libcuda.so.550\n")
		w.Try("reprise run job $ON --device example.org/gpu=2").Exits(125).Says("but only 0, 1")
		w.Try("test ! -e hooked; rm new/libcuda.so.550; reprise run job $ON --gpu").Exits(125).Says("vendor.yaml does not fit this machine")
	})
}
