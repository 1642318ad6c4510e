package integration

import (
	"cmp"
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

// inAClone returns the world of a newcomer who has a clone.
func inAClone(t *testing.T) *rig.World {
	w := begin(t).Static()
	w.CopyFolder(testenv.Repository()+"/examples/spectrum", "examples/spectrum")
	w.Run("chmod 644 examples/spectrum/*")
	return w
}

func TestREADMEWorksAsTyped(t *testing.T) {
	w := inAClone(t)
	w.Follow("README.md")
	// These would start the tests again. The test of installing and that of the demonstration run them.
	for _, target := range regexp.MustCompile(`(?m)^make ([\w-]+)`).FindAllStringSubmatch(manualPage(w, "README.md"), -1) {
		if !strings.Contains(manualPage(w, "Makefile"), "\n"+target[1]+":") {
			t.Errorf("the Makefile has no target %s", target[1])
		}
	}
}

func TestTheThreeWaysInWorkAsTyped(t *testing.T) {
	author := inAClone(t)
	author.Run("python3 -c 'import matplotlib.font_manager'") // its first use runs fc-list, as the page says
	author.Follow("docs/author.md")
	author.Run("rm -r ~/spectrum ~/.local")
	for _, page := range []string{"reviewer.md", "curator.md", "ci.md"} {
		t.Run(page, func(t *testing.T) {
			w := rig.New(t).Static()
			w.Run("cp --no-preserve=mode " + author.Home + "/spectrum.run .") // as a download arrives
			w.Follow("docs/" + page)
		})
	}
}

// hasHeading reports whether a page has a heading to which GitHub gives this anchor.
func hasHeading(page, anchor string) bool {
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		if strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-") == anchor {
			return true
		}
	}
	return false
}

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
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`).FindAllStringSubmatch(manualPage(w, page), -1) {
			target := path.Join(path.Dir(page), cmp.Or(link[1], path.Base(page)))
			if _, err := fs.Stat(source, target); err != nil || link[2] != "" && !hasHeading(manualPage(w, target), link[2]) {
				t.Errorf("%s leads to %s", page, link[0])
			}
		}
	}
}
