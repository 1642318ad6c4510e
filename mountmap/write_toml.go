package mountmap

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/BurntSushi/toml"
)

// A writtenTable is a [[mount]] or a [[redirect]]. U is string for one URL and
// []string for mirrors.
type writtenTable[U string | []string] struct {
	Path     string `toml:"path,omitempty"`
	URL      U      `toml:"url,omitempty"`
	SHA256   string `toml:"sha256,omitempty"`
	Size     *int64 `toml:"size"`
	To       string `toml:"to,omitempty"`
	Package  string `toml:"package,omitempty"`
	Subpath  string `toml:"subpath,omitempty"`
	Host     string `toml:"host,omitempty"`
	Writable bool   `toml:"writable,omitempty"`
	Deny     bool   `toml:"deny,omitempty"`
	Hide     bool   `toml:"hide,omitempty"`
	Catalog  bool   `toml:"catalog,omitempty"`
}

// WriteTOML writes a TOML map that gives the same tree as m, merging its layers.
// It fails, having written nothing, on what TOML cannot say: a URL with no hash,
// a name that is not UTF-8, and some patterns of mountlists.
func (m *Map) WriteTOML(w io.Writer) error {
	entries, err := m.flatten()
	if err != nil {
		return err
	}
	var tables []string
	for _, e := range entries {
		text, err := ruleTOML(e.rule)
		if err != nil {
			return err
		}
		tables = append(tables, "[[mount]]\n"+text)
	}
	written := map[string]bool{}
	for _, r := range m.Redirects() {
		if written[r.URL] {
			continue
		}
		written[r.URL] = true
		text, err := writtenTable[string]{URL: r.URL, To: r.To, Package: r.Package, Subpath: r.Subpath}.encode()
		if err != nil {
			return err
		}
		tables = append(tables, "[[redirect]]\n"+text)
	}
	_, err = io.WriteString(w, strings.Join(tables, "\n"))
	return err
}

func ruleTOML(r Rule) (string, error) {
	for _, s := range slices.Concat([]string{r.Path, r.Package, r.Subpath, r.Host}, r.URLs) {
		if !utf8.ValidString(s) {
			return "", r.Pos.fail(fmt.Sprintf("TOML cannot hold %q, which is not UTF-8", s), "map a directory above it")
		}
	}
	t := writtenTable[string]{Path: r.Path, Deny: r.Kind == Deny, Hide: r.Kind == Hide, Catalog: r.Kind == Catalog}
	switch r.Kind {
	case Package:
		t.Package, t.Subpath = r.Package, r.Subpath
	case Host:
		t.Host, t.Writable = r.Host, r.Writable
	case URL:
		if r.SHA256 == "" {
			return "", r.Pos.fail(fmt.Sprintf("the URL for %q has no hash, which a TOML map requires", r.Path), "write that rule by hand, with its sha256")
		}
		t.URL, t.SHA256 = r.URLs[0], r.SHA256
		if r.Size >= 0 {
			t.Size = &r.Size
		}
		if len(r.URLs) > 1 {
			return writtenTable[[]string]{Path: t.Path, URL: r.URLs, SHA256: t.SHA256, Size: t.Size}.encode()
		}
	}
	return t.encode()
}

func (t writtenTable[U]) encode() (string, error) {
	if t.Subpath == "/" {
		t.Subpath = ""
	}
	data, err := toml.Marshal(t)
	text := string(data)
	for _, r := range invisible {
		text = strings.ReplaceAll(text, string(r), fmt.Sprintf(`\u%04X`, r))
	}
	return text, err
}
