package results

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// Delivery says where a re-run's outputs went.
type Delivery struct {
	Dir     string
	Files   int
	Renamed []string // given a number, since another file had their name
}

// Deliver moves the outputs among changes into dir: those under the working
// directory at their relative paths, the rest under _root. With fresh set it
// numbers dir until the name is new. It makes dir only if there is something to
// put there, replaces no file, and follows no symlink out of dir.
func (u Upper) Deliver(ctx context.Context, changes []repo.Change, workDir, dir string, fresh bool) (Delivery, error) {
	outputs := slices.DeleteFunc(slices.Clone(changes), func(c repo.Change) bool {
		if c.New != nil && c.New.Type == repo.TypeDir {
			return c.Old != nil && c.Old.Type == repo.TypeDir || !hostfs.Within(c.Path, workDir) || c.Path == workDir
		}
		return c.New == nil || isStub(c.New) || c.New.Type != repo.TypeFile && c.New.Type != repo.TypeSymlink
	})
	if len(outputs) == 0 {
		return Delivery{}, nil
	}
	d := Delivery{Dir: dir}
	var err error
	if fresh {
		d.Dir, err = numbered(dir, func(name string) error { return os.Mkdir(name, 0o777) })
	} else {
		err = os.MkdirAll(dir, 0o777)
	}
	if err != nil {
		return d, err
	}
	root, err := os.OpenRoot(d.Dir)
	if err != nil {
		return d, err
	}
	defer root.Close()
	for _, c := range outputs {
		target := "_root" + c.Path
		if hostfs.Within(c.Path, workDir) {
			target = strings.TrimPrefix(c.Path[len(workDir):], "/")
		}
		if err := errors.Join(ctx.Err(), u.deliver(root, c, target, &d)); err != nil {
			return d, fmt.Errorf("write %s: %w", path.Join(d.Dir, target), err)
		}
	}
	return d, nil
}

// numbered tries name, name.2, name.3 and so on until create finds one free.
func numbered(name string, create func(name string) error) (string, error) {
	for i, try := 2, name; ; i++ {
		if err := create(try); !errors.Is(err, fs.ErrExist) {
			return try, err
		}
		try = name + "." + strconv.Itoa(i)
	}
}

func (u Upper) deliver(root *os.Root, c repo.Change, target string, d *Delivery) error {
	if c.New.Type == repo.TypeDir {
		return root.MkdirAll(target, 0o777)
	}
	if err := root.MkdirAll(path.Dir(target), 0o777); err != nil {
		return err
	}
	name, err := numbered(target, func(name string) error {
		if c.New.Type == repo.TypeSymlink {
			return root.Symlink(string(c.New.Target), name)
		}
		return moveFile(string(u)+c.Path, c.New, root, name)
	})
	d.Files++
	if name != target {
		d.Renamed = append(d.Renamed, name)
	}
	return err
}

func moveFile(from string, e *repo.Entry, root *os.Root, name string) error {
	source, err := hostfs.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	dir, err := root.Open(path.Dir(name))
	if err != nil {
		return err
	}
	defer dir.Close()
	mode := uint32(e.Mode&0o777 | 0o400) // never setuid
	// Most files have no such mark, and a failed chmod leaves the copy to be made.
	_ = unix.Fremovexattr(int(source), "user.overlay.origin")
	if unix.Fchmod(int(source), mode) == nil {
		// A link costs nothing however large the file, and like O_EXCL it replaces nothing.
		err = unix.Linkat(unix.AT_FDCWD, hostfs.FDPath(int(source)), int(dir.Fd()), path.Base(name), unix.AT_SYMLINK_FOLLOW)
		if err == nil || errors.Is(err, unix.EEXIST) {
			return err
		}
	}
	f, err := root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fs.FileMode(mode))
	if err != nil {
		return err
	}
	_, err = io.CopyBuffer(struct{ io.Writer }{f}, io.NewSectionReader(source, 0, e.Size), make([]byte, min(e.Size+1, 1<<20)))
	if err = errors.Join(err, f.Close()); err != nil {
		return errors.Join(err, root.Remove(name))
	}
	return root.Chtimes(name, e.MTime.Time(), e.MTime.Time())
}
