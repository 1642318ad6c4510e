// Package parrot reads and writes packages in the formats of Parrot, from the
// Cooperative Computing Tools. Package mountmap reads its mountlists.
package parrot

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/mountmap"
)

// WriteNameList lists a package's inputs, each with whether its content was used.
func WriteNameList(ctx context.Context, w io.Writer, a *repo.Archive, p *repo.Package) error {
	var unwritable []string
	err := a.Walk(ctx, &p.Inputs.Root, func(path string, e *repo.Entry) (err error) {
		use := "metadatacopy"
		if e.Known() || e.Withheld {
			use = "fullcopy"
		}
		if strings.Contains(path, "\n") {
			unwritable = append(unwritable, path)
		} else if e.Type != repo.TypeAbsent {
			_, err = fmt.Fprintf(w, "%s|%s\n", path, use)
		}
		return err
	})
	if err == nil && unwritable != nil {
		return fmt.Errorf("a name list cannot hold a path with a newline, so it lacks %d, such as %q", len(unwritable), unwritable[0])
	}
	return err
}

// Export writes the mountlist under which Parrot runs a package whose files
// are in root. If root is empty, it first extracts them into fallback.
func Export(ctx context.Context, w io.Writer, a *repo.Archive, p *repo.Package, root, fallback string) error {
	extract := root == ""
	if extract {
		root = fallback
	}
	root, err := filepath.Abs(root)
	if err != nil {
		return err
	}
	rules := []mountmap.Rule{{Path: "/", Kind: mountmap.Host, Host: root, Writable: true}}
	for _, dir := range []string{"/dev", "/proc", "/sys"} {
		rules = append(rules, mountmap.Rule{Path: dir, Kind: mountmap.Host, Host: dir, Writable: true})
	}
	external := map[string]bool{}
	err = a.Walk(ctx, &p.Inputs.Root, func(path string, e *repo.Entry) error {
		if !e.External() {
			return nil
		}
		rule := mountmap.Rule{Path: path, Kind: mountmap.URL, URLs: e.URLs, SHA256: e.SHA256.String(), Size: e.Size}
		if local, ok := remote.LocalPath(e.URLs[0]); ok {
			rule = mountmap.Rule{Path: path, Kind: mountmap.Host, Host: local}
		}
		rules, external[path] = append(rules, rule), true
		return nil
	})
	if err != nil {
		return err
	}
	m, err := mountmap.New(rules...)
	if err == nil {
		err = m.WriteMountlist(w)
	}
	if err == nil && extract {
		_, err = a.Extract(ctx, &p.Inputs.Root, root, repo.ExtractOptions{ForRun: true, Only: func(path string) bool { return !external[path] }})
	}
	return err
}
