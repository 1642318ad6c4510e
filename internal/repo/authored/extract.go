package authored

import (
	"context"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// Extract writes the author's files into dir, where the caller may change them.
// It leaves out symlinks, which would lead to the wrong place there.
func Extract(ctx context.Context, a *repo.Archive, p *repo.Package, dir string) (total repo.Extracted, err error) {
	l, err := LayoutOf(p)
	if err != nil {
		return total, err
	}
	// The files, and the folders above them.
	near, far := map[string]bool{}, map[string]bool{}
	err = a.Walk(ctx, &p.Inputs.Root, func(file string, e *repo.Entry) error {
		switch {
		case e.Type != repo.TypeFile || !l.Includes(file):
		case !e.Known():
			total.MetadataOnly++
		case e.Trimmed != nil: // a run of the edited folder takes it from the package
			total.Trimmed++
		case hostfs.Within(file, l.dir) && !hostfs.Within(file, hostfs.Join(l.dir, elsewhere)):
			mark(near, path.Join("/", file[len(l.dir):]))
		default:
			mark(far, file)
		}
		return nil
	})
	if err != nil {
		return total, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return total, err
	}
	for _, part := range []struct {
		from, to string
		wanted   map[string]bool
	}{{l.dir, dir, near}, {"/", filepath.Join(dir, elsewhere), far}} {
		if len(part.wanted) == 0 {
			continue
		}
		top, _, err := a.Resolve(ctx, &p.Inputs.Root, part.from, true)
		if err != nil {
			return total, err
		}
		x, err := a.Extract(ctx, top, part.to, repo.ExtractOptions{Only: func(file string) bool { return part.wanted[file] }})
		if err != nil {
			return total, err
		}
		total.Written, total.Setuid, total.Xattrs = total.Written.Plus(x.Written), total.Setuid+x.Setuid, total.Xattrs+x.Xattrs
	}
	return total, filepath.WalkDir(dir, makeEditable)
}

func mark(set map[string]bool, file string) {
	for ; !set[file]; file = path.Dir(file) {
		set[file] = true
	}
}

func makeEditable(file string, e fs.DirEntry, err error) error {
	if err != nil {
		return err
	}
	info, err := e.Info()
	if err != nil || info.Mode()&0o600 == 0o600 {
		return err
	}
	return os.Chmod(file, info.Mode()|0o600)
}
