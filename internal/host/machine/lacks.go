package machine

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// Lacks returns a sentence for each way in which here falls short of the
// recorded host. A fact that either side does not know draws no warning.
func Lacks(recorded, here Facts) []string {
	var warnings []string
	if recorded.Arch != "" && here.Arch != "" && recorded.Arch != here.Arch {
		warnings = append(warnings, fmt.Sprintf("The recording was made on %s, but this machine is %s.",
			printable(recorded.Arch), here.Arch))
	} else if missing := missingFeatures(recorded, here); len(missing) > 0 {
		warnings = append(warnings, fmt.Sprintf("This CPU lacks features that the recording host had: %s.",
			printable(strings.Join(missing, ", "))))
	}
	then, now := KernelVersion(recorded.Kernel), KernelVersion(here.Kernel)
	if now != nil && slices.Compare(now, then) < 0 {
		warnings = append(warnings, fmt.Sprintf("This kernel, Linux %d.%d, is older than the recording host's %d.%d.",
			now[0], now[1], then[0], then[1]))
	}
	return warnings
}

func missingFeatures(recorded, here Facts) []string {
	if len(here.Features) == 0 {
		return nil
	}
	var missing []string
	for _, flag := range recorded.Features {
		if ProgramsUse(recorded.Arch, flag) && !slices.Contains(here.Features, flag) {
			missing = append(missing, flag)
		}
	}
	return missing
}

// KernelVersion returns the major and minor number of a release, or nil.
func KernelVersion(release string) []int {
	var major, minor int
	if _, err := fmt.Sscanf(release, "%d.%d", &major, &minor); err != nil {
		return nil
	}
	return []int{major, minor}
}

// printable keeps a stranger's package from writing control codes to the terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, s)
}
