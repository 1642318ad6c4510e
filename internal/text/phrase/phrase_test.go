package phrase

import (
	"os/exec"
	"strings"
	"testing"
	"unicode"
)

func TestWording(t *testing.T) {
	for _, c := range [][2]string{
		{Count(1, "file"), "1 file"},
		{Count(1024, "file"), "1,024 files"},
		{Size(-1), "0 B"},
		{Join(", ", "", "Linux", " ", "x86_64"), "Linux, x86_64"},
		{Plain("é\x1b[2J\xff\n"), `é\x1b[2J\xff` + "\n"},
		{OneLine("a\tb\n"), `a\tb\n`},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestAShellReadsACommandBackAsItWas(t *testing.T) {
	words := []string{"plain", "", "two words", "it's", "$HOME", "a;b", "*", "~", `back\slash`, "ü"}
	out, err := exec.Command("sh", "-c", "printf '%s|' "+Command(words)).Output()
	if want := strings.Join(words, "|") + "|"; err != nil || string(out) != want {
		t.Errorf("got %q, want %q: %v", out, want, err)
	}
}

func FuzzOneLineLeavesNothingForATerminalToObey(f *testing.F) {
	f.Add("a\x1b]0;title\a\r\u202e\x9b")
	f.Fuzz(func(t *testing.T, text string) {
		if line := OneLine(text); strings.ContainsFunc(line, func(r rune) bool { return !unicode.IsGraphic(r) }) {
			t.Errorf("%q becomes %q", text, line)
		}
	})
}
