package capture

import (
	"bytes"
	"debug/elf"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/record/trace"
)

func TestAProgramComesWithAllItsInterpreters(t *testing.T) {
	r := rehearse(t, `echo "#! $PWD/inner -x" >outer; echo '#!/bin/sh' >inner; chmod +x outer inner`, Policy{})
	r.look(trace.Exec, "outer")
	r.finish()

	shell, err := elf.Open("/bin/sh")
	must(t, err)
	defer func() { must(t, shell.Close()) }()
	loader, err := shell.Section(".interp").Data()
	must(t, err)
	want := []string{r.dir + "/outer", r.dir + "/inner"}
	for _, path := range []string{"/bin/sh", strings.TrimRight(string(loader), "\x00")} {
		physical, err := filepath.EvalSymlinks(path)
		must(t, err)
		want = append(want, physical)
	}
	if !slices.Equal(r.Read, want) {
		t.Errorf("got %q, want %q", r.Read, want)
	}
}

func FuzzAnInterpreterIsAPathFromTheFile(f *testing.F) {
	shell, err := os.ReadFile("/bin/sh")
	must(f, err)
	f.Add(shell[:1024])
	f.Add([]byte("#! /bin/sh -e\n"))
	f.Add([]byte(elf.ELFMAG + "\x01"))
	f.Fuzz(func(t *testing.T, file []byte) {
		got := readInterpreter(bytes.NewReader(file))
		if len(got) > unix.PathMax || strings.Contains(got, "\x00") || !bytes.Contains(file, []byte(got)) {
			t.Errorf("got %q", got)
		}
	})
}
