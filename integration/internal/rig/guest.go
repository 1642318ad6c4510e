package rig

import "example.org/reprise/internal/host/testenv"

// Cardfile copies the example of a migration into Work, and adds the stages of its view-path.
func (w *World) Cardfile() *World {
	w.Helper()
	for _, program := range []string{"qemu-system-i386", "qemu-img", "grub-mkimage", "mformat"} {
		testenv.Program(w, program)
	}
	w.CopyFolder(testenv.Repository()+"/examples/migrate", ".")
	w.Run("grub/make-disk.sh grub/disk.img; reprise viewpath add grub; reprise viewpath add cardfile")
	return w
}
