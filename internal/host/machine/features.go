package machine

import "strings"

// ProgramsUse reports whether a cpuinfo flag stands for instructions that a user
// program may depend on.
func ProgramsUse(arch, flag string) bool {
	if arch == "aarch64" || strings.HasPrefix(arch, "arm") {
		return armProgramsUse(flag)
	}
	return x86ProgramsUse(flag)
}

// Most x86 flags concern the kernel, hypervisors, power or mitigations, and more
// come with each release, so the ones that count are listed.
func x86ProgramsUse(flag string) bool {
	switch flag {
	case "fpu", "cx8", "cx16", "cmov", "mmx", "mmxext", "3dnow", "3dnowext", "fxsr", "lahf_lm",
		"pni", "ssse3", "fma", "fma4", "f16c", "xop", "tbm",
		"popcnt", "abm", "bmi1", "bmi2", "adx", "movbe",
		"aes", "vaes", "pclmulqdq", "vpclmulqdq", "gfni", "sha_ni", "sha512", "sm3", "sm4", "rdrand", "rdseed",
		"xsave", "xsavec", "xsaveopt", "rdtscp", "rdpid", "fsgsbase", "rtm",
		"clflushopt", "clwb", "clzero", "movdiri", "movdir64b", "serialize", "waitpkg":
		return true
	}
	for _, family := range []string{"sse", "avx", "amx_", "apx"} {
		if strings.HasPrefix(flag, family) {
			return true
		}
	}
	return false
}

// Arm lists only what user space can see, so the ones that do not count are
// listed: timers, hints and hardening that programs run the same without.
func armProgramsUse(flag string) bool {
	switch flag {
	case "evtstrm", "cpuid", "ecv", "dgh", "rprfm", "ssbs", "sb", "dit", "bti", "paca", "pacg", "gcs", "poe", "lpae":
		return false
	}
	return !strings.HasPrefix(flag, "mte")
}
