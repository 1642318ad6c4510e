package migrate

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
)

// putOriginals stores some files of this machine, or the content of one folder, as a tree.
func putOriginals(ctx context.Context, w *repo.Writer, paths []string) (repo.Tree, error) {
	if len(paths) == 1 {
		return w.PutFolder(ctx, paths[0], nil)
	}
	top := &repo.Node{Entry: repo.Entry{Type: repo.TypeDir, Mode: 0o755}}
	for _, path := range paths {
		name := repo.String(filepath.Base(path))
		if slices.ContainsFunc(top.Children, func(n *repo.Node) bool { return n.Name == name }) {
			return repo.Tree{}, fmt.Errorf("two of the files are called %s: give the folder that holds both", name)
		}
		n, err := putFile(ctx, w, path)
		if err != nil {
			return repo.Tree{}, err
		}
		n.Name, top.Children = name, append(top.Children, n)
	}
	return w.PutTree(top)
}

func putFile(ctx context.Context, w *repo.Writer, path string) (*repo.Node, error) {
	f, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	var st unix.Stat_t
	if err := unix.Fstat(int(f.Fd()), &st); err != nil || st.Mode&unix.S_IFMT != unix.S_IFREG {
		return nil, fmt.Errorf("%s is not a file: give files, or one folder", path)
	}
	n := &repo.Node{Entry: repo.Describe("", &st)}
	n.Links = 0
	n.Content, err = w.PutFile(ctx, int(f.Fd()), &st, nil)
	return n, err
}
