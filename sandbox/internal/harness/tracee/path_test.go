package tracee

import (
	"bytes"
	"os"
	"strings"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

func FuzzAPathIsReadUpToTheEndOfItsMapping(f *testing.F) {
	size := 2 * os.Getpagesize()
	memory, err := unix.Mmap(-1, 0, size+os.Getpagesize(), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		f.Fatal(err)
	}
	if err := unix.Mprotect(memory[size:], unix.PROT_NONE); err != nil {
		f.Fatal(err)
	}
	for _, length := range []int{0, 1, 256, unix.PathMax - 1, unix.PathMax} {
		f.Add([]byte(strings.Repeat("x", length) + "\x00"))
	}
	f.Add([]byte("no end"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) == 0 || len(data) > size {
			return
		}
		at := memory[size-len(data) : size]
		copy(at, data)
		got, err := Memory(os.Getpid()).Path(uint64(uintptr(unsafe.Pointer(&at[0]))), new([unix.PathMax]byte))
		want, _, ended := bytes.Cut(data, []byte{0})
		if valid := ended && len(want) < unix.PathMax; (err == nil) != valid || valid && got != string(want) {
			t.Errorf("got %q, %v", got, err)
		}
	})
}
