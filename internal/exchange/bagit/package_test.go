package bagit

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"example.org/reprise/internal/exchange/loose"
	"example.org/reprise/internal/exchange/parcel"
	pt "example.org/reprise/internal/exchange/parcel/parceltest"
	"example.org/reprise/internal/repo"
)

func sum(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }

func dirLine(entries ...string) string { return `{"entries":[` + strings.Join(entries, ",") + "]}\n" }

func subdir(name, line string) string {
	return fmt.Sprintf(`{"name":%q,"type":"dir","tree":%q}`, name, sum(line))
}

// forge returns a valid bag with the payload "abc", whose package has the last of lines as its root.
func forge(t testing.TB, tree string) *Bag {
	root := tree[strings.LastIndex(strings.TrimSuffix(tree, "\n"), "\n")+1:]
	data := pt.Tar(t, pt.Files(declarationFile, declare("1.0"), "data/any", "abc", "manifest-sha256.txt", sum("abc")+" data/any",
		loose.PackageFile, `{"format":1,"inputs":{"root":`+subdir("", root)+"}}\n", loose.TreeFile, tree)...)
	b := must(Validate(t.Context(), must(pt.Open(t, data, parcel.Options{}))(t), nil))(t)
	t.Cleanup(b.Close)
	return b
}

func file(name string) string {
	return fmt.Sprintf(`{"name":%q,"type":"file","size":3,"sha256":%q}`, name, sum("abc"))
}

func nested(levels int, names ...string) string {
	lines := []string{dirLine(file("f"))}
	for range levels {
		var entries []string
		for _, name := range names {
			entries = append(entries, subdir(name, lines[len(lines)-1]))
		}
		lines = append(lines, dirLine(entries...))
	}
	return strings.Join(lines, "")
}

// cut is a tree whose one file is in the given chunks.
func cut(chunks ...string) string {
	for i, text := range chunks {
		chunks[i] = fmt.Sprintf(`{"sha256":%q,"size":%d}`, sum(text), len(text))
	}
	list := `{"chunks":[` + strings.Join(chunks, ",") + "]}\n"
	return list + dirLine(strings.TrimSuffix(file("f"), "}")+`,"chunks":"`+sum(list)+`"}`)
}

// restore imports a forged bag, and returns the content of its files.
func restore(t testing.TB, b *Bag) (string, error) {
	p, err := b.Package(t.Context())
	if err != nil {
		return "", err
	}
	a := must(repo.Open(t.TempDir()))(t)
	w := must(a.NewWriter())(t)
	defer w.Close()
	if err := p.Store(t.Context(), w); err != nil {
		return "", err
	}
	v := must(w.Name(repo.Name{Collection: "data", Name: "x"}, p.ID))(t)
	var content bytes.Buffer
	if err := a.Visit(t.Context(), v.ID, &repo.Visitor{Stored: func(c *repo.Content, _ string) error { return a.Copy(t.Context(), &content, c) }}); err != nil {
		t.Errorf("a package that is not whole got a name: %v", err)
	}
	return content.String(), nil
}

func TestAFileIsCutWhereItsPackageSays(t *testing.T) {
	if got, err := restore(t, forge(t, cut("a", "bc"))); got != "abc" {
		t.Errorf("%q, %v", got, err)
	}
}

func TestAForgedPackageIsRefused(t *testing.T) {
	for tree, says := range map[string]string{
		dirLine(file("..")):             "not a file name",
		dirLine(file("a/b")):            "not a file name",
		dirLine(file("a"), file("a")):   "two entries",
		dirLine(subdir("a", "nowhere")): "lacks the object",
		dirLine():                       "not part of it",
		nested(40, "a", "b"):            "past the limit",
		nested(5000, "a"):               "past the limit",
		cut("a", "b"):                   "covers 2 bytes",
		cut("a", "xx"):                  "does not have the chunks",
		dirLine(strings.Replace(file("a"), `"size":3`, `"size":4`, 1)): "lacks the content",
	} {
		if _, err := restore(t, forge(t, tree)); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%.100s: got %.300v, want %q", tree, err, says)
		}
	}
}

func FuzzTree(f *testing.F) {
	for _, tree := range []string{dirLine(file("f")), cut("a", "bc"), nested(3, "a", "b"), "{}\n"} {
		f.Add(tree)
	}
	f.Fuzz(func(t *testing.T, tree string) {
		if got, err := restore(t, forge(t, tree)); err == nil && strings.ReplaceAll(got, "abc", "") != "" {
			t.Errorf("the package has %q", got)
		}
	})
}
