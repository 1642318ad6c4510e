package authored

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// Each edit becomes a mount.
const maxEdits = 2000

// An Edit is a file of the folder that is new, or not as it is in the package.
type Edit struct {
	Name string // within the folder
	Host string // absolute
	Path string // in the package
	Info fs.FileInfo
	// Rewritten says that the recorded runs change this input.
	Rewritten bool
}

// Edits compares a folder, laid out as by [Extract], with the package. A file that
// the folder lacks is no edit. Nor is a result of the recorded runs, or a name
// for which skip is true.
func Edits(ctx context.Context, a *repo.Archive, p *repo.Package, dir string, skip func(host string) bool) (edits []Edit, err error) {
	l, err := LayoutOf(p)
	if err != nil {
		return nil, err
	}
	top, err := hostfs.Physical(dir)
	if err != nil {
		return nil, err
	}
	err = fs.WalkDir(os.DirFS(top), ".", func(name string, e fs.DirEntry, err error) error {
		edit := Edit{Name: name, Host: filepath.Join(top, name), Path: l.pathOf(name)}
		switch {
		case err != nil || name == ".":
			return err
		case e.IsDir() && (e.Name() == ".git" || e.Name() == "__pycache__" || skip(edit.Host)):
			return fs.SkipDir
		case e.IsDir():
			return nil
		}
		differs, err := edit.compare(ctx, a, p)
		if differs {
			edits = append(edits, edit)
		}
		if len(edits) > maxEdits {
			return fmt.Errorf("more than %d files are new or changed", maxEdits)
		}
		return err
	})
	return edits, err
}

func (e *Edit) compare(ctx context.Context, a *repo.Archive, p *repo.Package) (differs bool, err error) {
	e.Info, err = os.Stat(e.Host)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil // a link to nothing, such as an editor's lock
	}
	if err != nil {
		return false, err
	}
	input, err := find(ctx, a, &p.Inputs, e.Path)
	output, outputErr := find(ctx, a, p.Outputs, e.Path)
	e.Rewritten = output != nil && output.Type != repo.TypeDir
	switch {
	case err != nil || outputErr != nil:
		return false, errors.Join(err, outputErr)
	case !e.Info.Mode().IsRegular():
		return e.Info.IsDir(), nil // a link to a folder of the reader's own
	case input == nil || !input.Known():
		return !e.Rewritten, nil
	case input.Size != e.Info.Size(), input.Trimmed != nil: // the folder's has the parts that the package lacks
		return true, nil
	case input.MTime == repo.TimeOf(e.Info.ModTime()) && input.Size > alwaysHashed:
		return false, nil
	}
	sum, err := hashFile(e.Host)
	return sum != input.SHA256, err
}

// A larger file that has the size and time it was extracted with is taken to be unchanged.
const alwaysHashed = 16 << 20

// find returns nil if the tree, which may be nil, has no such path.
func find(ctx context.Context, a *repo.Archive, tree *repo.Tree, path string) (*repo.Entry, error) {
	if tree == nil {
		return nil, nil
	}
	e, _, err := a.Resolve(ctx, &tree.Root, path, true)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil, nil
	}
	return e, err
}

func hashFile(file string) (repo.Hash, error) {
	f, err := os.Open(file)
	if err != nil {
		return repo.Hash{}, err
	}
	defer f.Close()
	h := sha256.New()
	_, err = io.Copy(h, f)
	return repo.Hash(h.Sum(nil)), err
}
