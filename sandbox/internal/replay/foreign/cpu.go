package foreign

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"example.org/reprise/internal/host/machine"
)

// CPU is the processor that QEMU shows a program. The zero one is QEMU's default.
type CPU struct {
	// Lacks are the recorded features that a program may use and that QEMU does not have.
	Lacks []string

	option string // the value of -cpu
	info   string // its lines in /proc/cpuinfo
}

// CPU returns the nearest that QEMU has to a recorded processor. If nothing is known of that, it is the best.
func (q *QEMU) CPU(ctx context.Context, recorded machine.Facts) CPU {
	switch q.Arch {
	case AMD64:
		return q.amd64CPU(ctx, recorded)
	case ARM64:
		return q.arm64CPU(ctx, recorded)
	}
	return CPU{}
}

// Info returns /proc/cpuinfo for the processors that another such text lists. QEMU would let the host's through.
func (c CPU) Info(other string) string {
	if c.info == "" {
		return other
	}
	var text strings.Builder
	for line := range strings.Lines(other) {
		if key, number, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "processor" {
			fmt.Fprintf(&text, "processor\t: %s\n%s\n", strings.TrimSpace(number), c.info)
		}
	}
	return text.String()
}

// try returns what QEMU has to say of a processor. It makes that before it finds that the program is none.
func (q *QEMU) try(ctx context.Context, option string) string {
	said, _ := q.ask(ctx, "-cpu", option, os.DevNull)
	return said
}

// split parts recorded features into those to show and those that are lacking. A feature that no program uses is shown.
func split(recorded machine.Facts, has func(feature string) bool) (shown, lacking []string) {
	for _, feature := range recorded.Features {
		if has(feature) || !machine.ProgramsUse(recorded.Arch, feature) {
			shown = append(shown, plain(feature))
		} else {
			lacking = append(lacking, plain(feature))
		}
	}
	return shown, lacking
}

// amd64CPU starts from all that QEMU has, and takes away what the recording host did not have.
func (q *QEMU) amd64CPU(ctx context.Context, recorded machine.Facts) CPU {
	flags := q.amd64Flags(ctx)
	if len(flags) == 0 {
		return CPU{option: "max"}
	}
	if len(recorded.Features) == 0 {
		for _, flag := range flags {
			recorded.Features = append(recorded.Features, kernelSpelling(flag))
		}
	}
	lists := func(list []string, name string) bool {
		return slices.ContainsFunc(list, func(other string) bool { return bareName(other) == bareName(name) })
	}
	shown, lacking := split(recorded, func(feature string) bool { return lists(flags, feature) })
	vendor, family, model := amd64Kind(recorded.CPU, shown)
	option := fmt.Sprintf("max,vendor=%s,family=%d,model=%d", vendor, family, model)
	name := plain(recorded.CPU)
	if name != "" {
		option += ",model-id=" + name
	}
	for _, flag := range flags {
		if !lists(shown, flag) {
			option += "," + flag + "=off"
		}
	}
	return CPU{Lacks: lacking, option: option, info: fmt.Sprintf("vendor_id\t: %s\ncpu family\t: %d\nmodel\t\t: %d\nmodel name\t: %s\nflags\t\t: %s\n",
		vendor, family, model, name, strings.Join(shown, " "))}
}

// amd64Flags returns QEMU's names for the instructions that it can emulate. It knows
// more names than that, for its virtual machines, and warns when asked for those.
func (q *QEMU) amd64Flags(ctx context.Context) []string {
	help, _ := q.ask(ctx, "-cpu", "help") // some versions exit with 1
	_, known, _ := strings.Cut(help, "CPUID flags:")
	flags := slices.DeleteFunc(strings.Fields(known), func(flag string) bool { return !machine.ProgramsUse(string(AMD64), kernelSpelling(flag)) })
	warnings := q.try(ctx, "max,"+strings.Join(flags, "=on,")+"=on")
	return slices.DeleteFunc(flags, func(flag string) bool { return strings.Contains(warnings, "."+flag+" [bit") })
}

// QEMU and the kernel part the words of a name differently: sse4.1 and sse4_1, avx512vnni and avx512_vnni.
func kernelSpelling(flag string) string { return strings.NewReplacer("-", "_", ".", "_").Replace(flag) }
func bareName(flag string) string       { return strings.ReplaceAll(kernelSpelling(flag), "_", "") }

// amd64Kind returns the numbers of the maker's first processor with such vector instructions.
// OpenBLAS and its like choose their code by these, and a recording has only the name.
func amd64Kind(name string, features []string) (vendor string, family, model int) {
	const amd, intel = "AuthenticAMD", "GenuineIntel"
	switch isAMD := strings.Contains(name, "AMD"); {
	case isAMD && slices.Contains(features, "avx2"):
		return amd, 23, 1 // Zen
	case isAMD:
		return amd, 16, 2 // Barcelona
	case slices.Contains(features, "avx2"):
		return intel, 6, 60 // Haswell
	case slices.Contains(features, "avx"):
		return intel, 6, 42 // Sandy Bridge
	case slices.Contains(features, "sse4_2"):
		return intel, 6, 26 // Nehalem
	}
	return intel, 6, 15 // Core 2
}

// The features of QEMU's arm64 models, each with those before it, as AT_HWCAP gives them under QEMU 7.2.
const (
	cortexA72  = "fp asimd aes pmull sha1 sha2 crc32 cpuid"
	neoverseN1 = cortexA72 + " atomics fphp asimdhp asimdrdm lrcpc dcpop asimddp"
	maxNoSVE   = neoverseN1 + " jscvt fcma sha3 sm3 sm4 sha512 asimdfhm ilrcpc flagm sb paca pacg dcpodp flagm2 frint i8mm bf16 rng bti mte"
	maxSVE     = maxNoSVE + " sve sve2 sveaes svepmull svebitperm svesha3 svesm4 svei8mm svef32mm svef64mm svebf16"
	maxSME     = maxSVE + " sme smei16i64 smef64f64 smei8i32 smef16f32 smeb16f32 smef32f32 smefa64"
)

// arm64Models go from the least to the most. Most features cannot be switched one by one.
// The architecture's own pointer authentication is many times slower to emulate than QEMU's.
var arm64Models = [...]struct {
	option, features  string
	implementer, part int
}{
	{"cortex-a72", cortexA72, 0x41, 0xd08},
	{"neoverse-n1", neoverseN1, 0x41, 0xd0c},
	{"max,pauth-impdef=on,sve=off,sme=off", maxNoSVE, 0, 0x51},
	{"max,pauth-impdef=on,sme=off", maxSVE, 0, 0x51},
	{"max,pauth-impdef=on", maxSME, 0, 0x51},
}

// arm64CPU takes the least model that has all that QEMU can give of the recorded features.
func (q *QEMU) arm64CPU(ctx context.Context, recorded machine.Facts) CPU {
	among := func(list string) func(string) bool {
		features := strings.Fields(list)
		return func(feature string) bool { return slices.Contains(features, feature) }
	}
	if len(recorded.Features) == 0 {
		recorded.Features = strings.Fields(maxSME)
	}
	shown, lacking := split(recorded, among(maxSME))
	for _, m := range arm64Models {
		if _, short := split(recorded, among(m.features)); len(short) > len(lacking) {
			continue
		}
		if said := q.try(ctx, m.option); strings.Contains(said, "CPU model") || strings.Contains(said, "Property") {
			continue // it is too old for that
		}
		return CPU{Lacks: lacking, option: m.option, info: fmt.Sprintf("Features\t: %s\nCPU implementer\t: 0x%02x\nCPU architecture: 8\nCPU part\t: 0x%03x\n",
			strings.Join(shown, " "), m.implementer, m.part)}
	}
	return CPU{Lacks: lacking, option: "max"}
}
