package integration

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

func manualPage(w *rig.World, name string) string {
	data, err := os.ReadFile(testenv.Repository() + "/" + name)
	w.Must(err)
	return string(data)
}

var fenced = regexp.MustCompile("(?s)```(\\w*)\n(.*?)```")

// follow types a page's blocks of sh, one after the other in one shell. A block of text has lines that the block before it must print.
func follow(t *testing.T, page string) {
	w := begin(t).Static()
	w.CopyFolder(testenv.Repository()+"/examples/spectrum", "examples/spectrum")
	const keepShell = "{ export -p; echo cd $PWD; } > $W/shell"
	w.Run("unset REPRISE_ARCHIVE; " + keepShell)
	var last rig.Result
	typed := 0
	for _, block := range fenced.FindAllStringSubmatch(manualPage(w, page), -1) {
		switch {
		case block[1] == "sh" && strings.HasPrefix(block[2], "make "):
			// These would start the tests again. The test of installing and that of the demonstration run them.
			for _, target := range regexp.MustCompile(`(?m)^make ([\w-]+)`).FindAllStringSubmatch(block[2], -1) {
				if !strings.Contains(manualPage(w, "Makefile"), "\n"+target[1]+":") {
					t.Errorf("the Makefile has no target %s", target[1])
				}
			}
		case block[1] == "sh":
			last = w.Run("unset REPRISE_ARCHIVE; . $W/shell\n" + block[2] + keepShell)
			typed++
		case block[1] == "text":
			for line := range strings.Lines(block[2]) {
				last.Says(strings.Split(strings.TrimSpace(line), "…")...)
			}
		}
	}
	if typed == 0 {
		t.Error("the page shows no commands")
	}
}

func TestREADMEWorksAsTyped(t *testing.T)      { follow(t, "README.md") }
func TestWalkThroughWorksAsTyped(t *testing.T) { follow(t, "docs/walk-through.md") }

func TestManualHasEveryCommandAndNoDeadLink(t *testing.T) {
	w := begin(t).Static()
	commands, readme := manualPage(w, "docs/commands.md"), manualPage(w, "README.md")
	for name := range strings.FieldsSeq(w.Run("reprise manual man; ls man | sed 's/^reprise-//; s/[.]1$//' | grep -v '^reprise$\\|^completion-'").Stdout) {
		if command := strings.ReplaceAll(name, "-", " "); !regexp.MustCompile("`" + command + "[` ]").MatchString(commands) {
			t.Errorf("docs/commands.md lacks %s", command)
		}
	}
	source := os.DirFS(testenv.Repository())
	pages, err := fs.Glob(source, "docs/*.md")
	w.Must(err)
	for _, page := range append(pages, "README.md") {
		if page != "README.md" && !strings.Contains(readme, "("+page+")") {
			t.Errorf("the README does not lead to %s", page)
		}
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)(?:#([^)]+))?\)`).FindAllStringSubmatch(manualPage(w, page), -1) {
			target := path.Join(path.Dir(page), link[1])
			if _, err := fs.Stat(source, target); err != nil || link[2] != "" && !strings.Contains(strings.ToLower(strings.ReplaceAll(manualPage(w, target), ".", "")), "# "+strings.ReplaceAll(link[2], "-", " ")) {
				t.Errorf("%s leads to %s", page, link[0])
			}
		}
	}
}
