package machine

import (
	"slices"
	"strings"
	"testing"
)

func host(arch, kernel, features string) Facts {
	return Facts{Arch: arch, Kernel: kernel, Features: strings.Fields(features)}
}

func TestLacksWarnsOnlyOfWhatCanBreakARun(t *testing.T) {
	for name, c := range map[string]struct {
		recorded, here Facts
		want           []string
	}{
		"the same host":        {Describe(), Describe(), nil},
		"a better host":        {host("x86_64", "5.9.1", "sse2"), host("x86_64", "5.10.0-8-amd64", "avx sse2"), nil},
		"an older patch level": {host("x86_64", "6.1.90", ""), host("x86_64", "6.1.2", ""), nil},
		"unknown facts here":   {host("x86_64", "6.1.0", "avx"), Facts{}, nil},
		"unknown facts then":   {Facts{}, host("x86_64", "6.1.0", "avx"), nil},
		"kernel, hypervisor and mitigation flags": {
			host("x86_64", "6.1", "hypervisor ibrs md_clear pti smep sse2 ssbd svm vmx x2apic xsaves"),
			host("x86_64", "6.1", "sse2"), nil,
		},
		"x86 instructions": {
			host("x86_64", "6.1", "amx_tile avx2 avx512f fma pti sse2"), host("x86_64", "6.1", "avx2 sse2"),
			[]string{"This CPU lacks features that the recording host had: amx_tile, avx512f, fma."},
		},
		"arm64 instructions and an older kernel": {
			host("aarch64", "5.10.0", "asimd atomics evtstrm ssbs sve"), host("aarch64", "5.9.16-rc1", "asimd"),
			[]string{
				"This CPU lacks features that the recording host had: atomics, sve.",
				"This kernel, Linux 5.9, is older than the recording host's 5.10.",
			},
		},
		"another architecture, whose features are beside the point": {
			host("x86_64", "6.1", "avx2"), host("aarch64", "6.1", "asimd"),
			[]string{"The recording was made on x86_64, but this machine is aarch64."},
		},
		"control codes in a package": {
			host("x\x1b[2J", "", ""), host("x86_64", "6.1", ""),
			[]string{"The recording was made on x?[2J, but this machine is x86_64."},
		},
	} {
		if got := Lacks(c.recorded, c.here); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
