package source

import (
	"go/ast"
	"go/token"
	"os"
	"strconv"
	"strings"
	"testing"

	"example.org/reprise/internal/host/testenv"
)

// productText returns every string literal outside the tests.
func productText(t *testing.T) string {
	var all strings.Builder
	eachFile(t, func(positions *token.FileSet, file *ast.File) {
		if strings.HasSuffix(positions.File(file.Pos()).Name(), "_test.go") {
			return
		}
		for n := range ast.Preorder(file) {
			if literal, ok := n.(*ast.BasicLit); ok && literal.Kind == token.STRING {
				text, _ := strconv.Unquote(literal.Value) // the parser has accepted it
				all.WriteString(text + "\n")
			}
		}
	})
	return all.String()
}

// A reader searches that page for the words on their screen, so a reworded message has to be reworded there too.
func TestTroubleshootingQuotesRealMessages(t *testing.T) {
	page, err := os.ReadFile(testenv.Repository() + "/docs/troubleshooting.md")
	if err != nil {
		t.Fatal(err)
	}
	product, rows := productText(t), 0
	for line := range strings.Lines(string(page)) {
		row, isMessage := strings.CutPrefix(line, "| `")
		if !isMessage {
			continue
		}
		rows++
		messages, _, _ := strings.Cut(row, "` |")
		for words := range strings.SplitSeq(strings.ReplaceAll(messages, "`, `", "…"), "…") {
			if !strings.Contains(product, strings.TrimSpace(words)) {
				t.Errorf("no message has the words %q", words)
			}
		}
	}
	if rows == 0 {
		t.Error("the page has no table of messages")
	}
}
