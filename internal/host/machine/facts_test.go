package machine

import (
	"io"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func TestDescribeAgreesWithTheShell(t *testing.T) {
	facts := Describe()
	for script, got := range map[string]string{
		"uname -n":                               facts.Hostname,
		"uname -r":                               facts.Kernel,
		"uname -m":                               facts.Arch,
		`. /etc/os-release; echo "$PRETTY_NAME"`: facts.OS,
		`grep -Em1 '^(flags|Features)' /proc/cpuinfo | cut -d: -f2 | xargs -n1 | LC_ALL=C sort -u`: strings.Join(facts.Features, "\n"),
	} {
		out, err := exec.Command("sh", "-c", script).Output()
		if want := strings.TrimSpace(string(out)); err != nil || got != want {
			t.Errorf("%s: got %q, want %q (%v)", script, got, want, err)
		}
	}
	if facts.CPU == "" || facts.Cores < 1 {
		t.Errorf("got %d cores of %q", facts.Cores, facts.CPU)
	}
}

func TestOnlyTheFirstProcessorIsRead(t *testing.T) {
	for _, c := range []struct{ block, model, features string }{
		{"processor\t: 0\nmodel\t\t: 85\nmodel name\t: Chip: Gold\nflags\t\t: sse2 avx  fpu\nvmx flags\t: ept\n\n",
			"Chip: Gold", "avx fpu sse2"},
		{"processor\t: 0\nFeatures\t: fp asimd sve\nCPU implementer\t: 0x41\nCPU part\t: 0xd40\n\n",
			"implementer 0x41, part 0xd40", "asimd fp sve"},
	} {
		const second = "processor\t: 1\nflags\t: other\n"
		rest := strings.NewReader(second)
		model, features := firstProcessor(io.MultiReader(strings.NewReader(c.block), rest))
		if model != c.model || !slices.Equal(features, strings.Fields(c.features)) {
			t.Errorf("got %q with %v, want %q with %s", model, features, c.model, c.features)
		}
		if rest.Len() != len(second) {
			t.Error("the second processor was read")
		}
	}
}

func TestPrettyNameIsUnquotedAsAShellWould(t *testing.T) {
	for release, want := range map[string]string{
		"NAME=x\nPRETTY_NAME=\"Some OS 1 (one)\"\nID=x\n": "Some OS 1 (one)",
		`PRETTY_NAME='a \"b'`:                             `a \"b`,
		`PRETTY_NAME="a \"b\" \$c \\"`:                    `a "b" $c \`,
		"PRETTY_NAME=Bare":                                "Bare",
		"#PRETTY_NAME=x":                                  "Linux",
	} {
		if got := prettyName(release); got != want {
			t.Errorf("%s: got %q, want %q", release, got, want)
		}
	}
}

func BenchmarkDescribe(b *testing.B) {
	for b.Loop() {
		Describe()
	}
}
