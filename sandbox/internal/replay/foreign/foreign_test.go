package foreign

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/host/machine"
	"example.org/reprise/internal/host/testenv"
)

func find(t *testing.T, arch Arch) *QEMU {
	t.Helper()
	testenv.Program(t, "qemu-"+string(arch)+"-static")
	q, err := Find(t.Context(), arch)
	if err != nil {
		t.Fatal(err)
	}
	return q
}

func TestArchOfReadsTheHeader(t *testing.T) {
	self, err := os.ReadFile("/proc/self/exe")
	if err != nil {
		t.Fatal(err)
	}
	bigEndian := append([]byte("\x7fELF\x02\x02\x01"), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 22)
	for want, files := range map[Arch][][]byte{Host(): {self}, "s390x": {bigEndian}, "": {nil, self[:18], []byte("#!/bin/sh\necho a script\n")}} {
		for _, file := range files {
			if got := ArchOf(bytes.NewReader(file)); got != want {
				t.Errorf("%.20q is for %q, want %q", file, got, want)
			}
		}
	}
}

func TestAProgramSeesTheRecordedFeatures(t *testing.T) {
	if Host() != AMD64 {
		t.Skip("it compiles a program for x86-64")
	}
	q, program := find(t, AMD64), filepath.Join(t.TempDir(), "features")
	compile := exec.Command(testenv.Program(t, "gcc"), "-xc", "-o", program, "-")
	compile.Stdin = strings.NewReader(`#include <stdio.h>
		#define SAY(f) if (__builtin_cpu_supports(f)) printf(f " ");
		int main(void) { SAY("sse4.2") SAY("avx") SAY("avx2") }`)
	if said, err := compile.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	const nehalem = "fpu cx8 cmov mmx fxsr sse sse2 pni ssse3 sse4_1 sse4_2 popcnt cx16 lahf_lm"
	for features, want := range map[string]string{nehalem: "sse4.2 ", nehalem + " xsave avx avx2 avx_of_the_future": "sse4.2 avx avx2 "} {
		cpu := q.CPU(t.Context(), machine.Facts{Arch: "x86_64", CPU: "Old, avx=on\nflags: none", Features: strings.Fields(features)})
		args := slices.Concat(q.Command(cpu, "", false).Args[1:], []string{program})
		if got, err := exec.Command(q.Path, args...).CombinedOutput(); err != nil || string(got) != want {
			t.Errorf("with %s the program says %q (%v), want %q", features, got, err, want)
		}
		if lacking := strings.Contains(features, "future"); slices.Equal(cpu.Lacks, []string{"avx_of_the_future"}) != lacking {
			t.Errorf("with %s QEMU lacks %q", features, cpu.Lacks)
		}
		if info := cpu.Info("processor\t: 3\nflags\t: host\n"); strings.Count(info, "\nflags") != 1 || !strings.Contains(info, "processor\t: 3\n") ||
			!strings.Contains(info, "sse4_2") || strings.Contains(info, "future") {
			t.Errorf("cpuinfo is %q", info)
		}
	}
}

func TestTheLeastArmModelWithTheFeaturesIsChosen(t *testing.T) {
	q := find(t, ARM64)
	for features, want := range map[string]string{"fp asimd evtstrm crc32": "cortex-a72", "fp asimd atomics": "neoverse-n1", "fp asimd sve": "max,pauth-impdef=on,sme=off"} {
		if cpu := q.CPU(t.Context(), machine.Facts{Arch: "aarch64", Features: strings.Fields(features)}); cpu.option != want || cpu.Lacks != nil {
			t.Errorf("%s gives %s without %q, want %s", features, cpu.option, cpu.Lacks, want)
		}
	}
}

func TestAWrapperScriptIsNoQEMU(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("PATH", dir)
	if err := os.WriteFile(dir+"/qemu-aarch64", []byte("#!/bin/sh\n"), 0o755); err != nil {
		t.Fatal(err)
	}
	if _, err := Find(t.Context(), ARM64); err == nil || !strings.Contains(err.Error(), "it is a script") {
		t.Errorf("got %v", err)
	}
}
