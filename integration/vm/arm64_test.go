//go:build vm

package vm

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

// The guest is slow, so each user gets only some cases. All but "registers" are hard cases.
var arm64Cases = map[string][]string{
	"user": {"registers", "renamed-directories", "failed-execs", "loopback", "path-forms", "symlinks", "terminals-and-locks"},
	"root": {"registers", "changed-inputs"},
}

func TestArm64RecordsAndRunsAgain(t *testing.T) {
	w := rig.AsSelf(t)
	w.CopyFolder("testdata/arm64", ".")
	for _, name := range []string{"initrd.sh", "init.sh"} {
		w.Copy(filepath.Join("testdata", name), name)
	}
	writeCases(w)
	w.Run("bash -e prepare.sh " + testenv.Repository())
	console := w.Run(`timeout 850 qemu-system-aarch64 -M virt -m 2G -smp 1 -cpu cortex-a72 -nographic -nic none -no-reboot -kernel vmlinuz -initrd initrd \
		-drive file=disk.img,format=raw,if=virtio -append 'quiet panic=-1 mitigations=off' < /dev/null | tr -cd '[:print:]\n'`)
	t.Log(console.Stdout)
	console.Omits("FAILED").Says("aarch64\n", "guest: finished")
	for user, more := range map[string][]string{"user": {"nesting", "confined", "foreign"}, "root": {"confined", "pinned"}} {
		console.Says("passed: " + user + " doctor\n")
		for _, name := range slices.Concat(arm64Cases[user], more) {
			for _, engine := range []string{"fuse", "tree", "redirect"} {
				console.Says("passed: " + user + " " + name + "-" + engine + "\n")
			}
		}
	}
}

// writeCases writes cases/NAME/setup and cases/NAME/run, and in cases/USER the names for that user.
func writeCases(w *rig.World) {
	hard, err := txtar.ParseFile("../testdata/hardcases.txtar")
	w.Must(err)
	for _, f := range append(hard.Files,
		txtar.File{Name: "registers/setup", Data: []byte("touch input")},
		txtar.File{Name: "registers/run", Data: []byte("/test/dynamic && /test/static briefly")}) {
		w.Must(os.MkdirAll(filepath.Join(w.Work, "cases", filepath.Dir(f.Name)), 0o755))
		w.Write("cases/"+f.Name, string(f.Data))
	}
	for user, names := range arm64Cases {
		w.Write("cases/"+user, strings.Join(names, " "))
	}
}
