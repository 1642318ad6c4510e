//go:build vm

// Package vm runs packages on another machine: Debian's own kernel under QEMU,
// with nothing but busybox, reprise and an archive.
package vm

import (
	"path/filepath"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

func TestMain(m *testing.M) { rig.Main(m) }

func TestPackagesRunOnAnotherMachine(t *testing.T) {
	w := rig.AsSelf(t)
	for _, name := range []string{"prepare.sh", "initrd.sh", "init.sh", "guest.sh", "i386.c"} {
		w.Copy(filepath.Join("testdata", name), name)
	}
	for _, name := range []string{"fit.py", "events.csv"} {
		w.Copy(filepath.Join(testenv.Repository(), "examples/spectrum", name), name)
	}
	w.Run("bash -e prepare.sh " + rig.Binary())
	console := w.Run(`qemu-system-x86_64 -m 2G -smp 1 -cpu max -nographic -nic none -no-reboot -kernel kernel/boot/vmlinuz-* -initrd initrd \
		-drive file=disk.img,format=raw,if=virtio -append 'console=ttyS0 quiet panic=-1' < /dev/null | tr -cd '[:print:]\n'`)
	t.Log(console.Stdout)
	console.Omits("FAILED").Says("guest: finished", "warning: ") // this CPU and kernel are not the recording host's
	for _, user := range []string{"root", "user"} {
		for _, check := range []string{"doctor", "pipeline", "pipeline-tree", "build", "changes", "i386", "pipeline-redirect", "changes-redirect", "i386-redirect"} {
			console.Says("passed: " + user + " " + check + "\n")
		}
	}
	console.Says("passed: user analysis\n")
}
