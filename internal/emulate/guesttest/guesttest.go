// Package guesttest makes the smallest guest that can show what a machine has done: one boot sector.
package guesttest

import (
	"strings"
	"testing"

	"example.org/reprise/internal/emulate/workflow"
	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
)

// The BIOS's numbers of drives.
const (
	DriveA   = "\x00"
	DriveB   = "\x01"
	HardDisk = "\x80"
	CD       = "\xe0"
)

// Image returns size bytes that start with the guest. It looks at the first file on the floppy in the given drive.
// Unless that starts with "!", it replaces its first byte with the number of the drive that it was itself started from.
// Then it switches the machine off.
func Image(floppy string, size int) string {
	code := "\x31\xc0\x8e\xc0\x8e\xd8" + // xor ax,ax; mov es,ax; mov ds,ax
		"\x88\x16\x00\x90" + // mov [0x9000],dl
		"\xbb\x00\x80\xb9\x11\x00\xb6\x01\xb2" + floppy + // the buffer 0x8000, and sector 34, where media.Make puts it
		"\xb8\x01\x02\xcd\x13" + // read it
		"\x80\x3f\x21\x74\x0a" + // cmp byte [bx],'!'; je off
		"\xa0\x00\x90\x88\x07" + // mov al,[0x9000]; mov [bx],al
		"\xb8\x01\x03\xcd\x13" + // write it
		"\xb8\x01\x53\x31\xdb\xcd\x15\xb8\x0e\x53\xb9\x02\x01\xcd\x15" + // off: connect to APM 1.2
		"\xb8\x07\x53\xbb\x01\x00\xb9\x03\x00\xcd\x15\xf4\xeb\xfd" // cut the power
	return code + strings.Repeat("\x00", 510-len(code)) + "\x55\xaa" + strings.Repeat("\x00", size-512)
}

// AddSystem adds the stage viewpath/NAME, which has the given image and further keys.
func AddSystem(t testing.TB, ar *repo.Archive, name, image, keys string) {
	t.Helper()
	repotest.Add(t, ar, "viewpath/"+name, repotest.Files{"image": image, "viewpath.toml": "disk = 'image'\nemulator = 'qemu-system-i386'\n" + keys})
}

// UntilOff is the text of a workflow that waits for the guest to switch off.
const UntilOff = "[[step]]\noff = true\ntimeout = '60s'\n"

// Workflow returns the workflow with the given text.
func Workflow(t testing.TB, text string) *workflow.Workflow {
	t.Helper()
	w, err := workflow.Open(repotest.Files{"w.toml": text}.Write(t) + "/w.toml")
	repotest.Must(t, err)
	return w
}

// NeedQEMU ends a test that cannot start a machine, and gives it a cache of its own.
func NeedQEMU(t testing.TB) {
	t.Helper()
	testenv.Program(t, "qemu-system-i386")
	testenv.Program(t, "qemu-img")
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
}
