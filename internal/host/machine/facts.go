// Package machine describes this host, and says what it lacks for a re-run of
// something recorded on another.
package machine

import (
	"bufio"
	"cmp"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// Facts describe a host. What could not be learned is left empty.
type Facts struct {
	Hostname string
	OS       string   // PRETTY_NAME of os-release
	Kernel   string   // uname -r
	Arch     string   // uname -m
	CPU      string   // model name
	Features []string // the flags of /proc/cpuinfo, sorted
	Cores    int      // the logical processors this process may use
	Online   int      // and how many there are
}

// Describe returns the facts about this host.
func Describe() Facts {
	facts := Facts{Cores: runtime.NumCPU(), Online: len(OnlineCPUs())}
	var name unix.Utsname
	if unix.Uname(&name) == nil {
		facts.Hostname = unix.ByteSliceToString(name.Nodename[:])
		facts.Kernel = unix.ByteSliceToString(name.Release[:])
		facts.Arch = unix.ByteSliceToString(name.Machine[:])
	}
	for _, path := range []string{"/etc/os-release", "/usr/lib/os-release"} {
		if text, err := os.ReadFile(path); err == nil {
			facts.OS = prettyName(string(text))
			break
		}
	}
	if f, err := os.Open("/proc/cpuinfo"); err == nil {
		defer f.Close()
		facts.CPU, facts.Features = firstProcessor(f)
	}
	return facts
}

// prettyName reads os-release(5), whose values are quoted as in a shell.
func prettyName(release string) string {
	name := "Linux" // the format's own default
	for line := range strings.Lines(release) {
		value, ok := strings.CutPrefix(strings.TrimSpace(line), "PRETTY_NAME=")
		if !ok {
			continue
		}
		name = unquote(value)
	}
	return name
}

func unquote(value string) string {
	if len(value) < 2 {
		return value
	}
	switch inner := value[1 : len(value)-1]; value {
	case `'` + inner + `'`:
		return inner
	case `"` + inner + `"`:
		return strings.NewReplacer(`\\`, `\`, `\"`, `"`, `\$`, `$`, "\\`", "`").Replace(inner)
	}
	return value
}

// firstProcessor reads no further than the first block of /proc/cpuinfo. The
// kernel writes the file as it is read, and a large host has hundreds of blocks.
func firstProcessor(cpuinfo io.Reader) (model string, features []string) {
	var implementer, part string
	lines := bufio.NewScanner(cpuinfo)
	for lines.Scan() && lines.Text() != "" {
		key, value, _ := strings.Cut(lines.Text(), ":")
		value = strings.TrimSpace(value)
		switch strings.TrimSpace(key) {
		case "model name":
			model = value
		case "flags", "Features":
			features = strings.Fields(value)
		case "CPU implementer":
			implementer = value
		case "CPU part":
			part = value
		}
	}
	if part != "" { // arm64 gives numbers and no name
		model = cmp.Or(model, "implementer "+implementer+", part "+part)
	}
	slices.Sort(features)
	return model, slices.Compact(features)
}
