// Package atomicfile writes a file so that readers see its old content or all
// of the new, never a part. The file is filled as a draft under a hidden name,
// and then renamed.
package atomicfile

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"

	"example.org/reprise/internal/host/hostfs"
)

// DraftPrefix begins the name of a file that is still being written, or whose writer was killed.
const DraftPrefix = ".reprise-tmp-"

// Private is the mode of a file, and of its new folders, that only the user may read.
const Private fs.FileMode = 0o600

// Options say how a file is written. With the zero value it replaces any file
// of its name, and a power cut may leave it empty.
type Options struct {
	Mode      fs.FileMode // before the umask; 0 means 0o666
	Durable   bool        // the file and its name are on disk on return
	Exclusive bool        // fail with fs.ErrExist if the name is taken; of those that race, one wins
}

// Write makes data the content of path, and makes its missing folders.
func Write(path string, data []byte, o Options) error {
	return fill(path, o, func(f *os.File) error {
		_, err := f.Write(data)
		return err
	})
}

// Stream is Write for what write gives. If write fails, path stays as it was.
func Stream(path string, o Options, write func(io.Writer) error) error {
	return fill(path, o, func(f *os.File) error { return buffered(f, write) })
}

// Output is Stream for a path that the user named. A device, a pipe or a
// symlink, such as /dev/stdout, is written through and not replaced.
func Output(path string, write func(io.Writer) error) error {
	info, err := os.Lstat(path)
	switch {
	case err != nil:
		return Stream(path, Options{}, write)
	case info.Mode().IsRegular():
		return Stream(path, Options{Mode: info.Mode().Perm()}, write)
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	if err != nil {
		return err
	}
	return errors.Join(buffered(f, write), f.Close())
}

func buffered(f *os.File, write func(io.Writer) error) error {
	b := bufio.NewWriterSize(f, 256<<10)
	if err := write(b); err != nil {
		return err
	}
	return b.Flush()
}

func fill(path string, o Options, write func(*os.File) error) error {
	d, err := Begin(Dir(path), o)
	if err != nil {
		return naming(path, err)
	}
	err = write(d.File)
	if err == nil && o.Durable {
		err = d.Sync()
	}
	// NFS may report a full disk only on close, so that comes before the name.
	err = cmp.Or(err, d.Close())
	if err != nil {
		d.Discard()
		return naming(path, err)
	}
	return d.Publish(path)
}

// naming makes an error about a draft name the file that it was to become.
func naming(path string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok && IsDraft(e.Path) {
		return &fs.PathError{Op: "write", Path: path, Err: e.Err}
	}
	return err
}

// Draft is a file that has no proper name yet, for a writer that needs the file
// itself. The writer syncs it, if it is to be durable, and closes it. It stays
// readable after Publish and Discard.
type Draft struct {
	*os.File
	options Options
}

// Begin starts a draft in dir, which must be on the file system where it will be published.
func Begin(dir string, o Options) (*Draft, error) {
	if err := MakeDirs(dir, o); err != nil {
		return nil, err
	}
	name := strings.TrimSuffix(dir, "/") + "/" + DraftPrefix + rand.Text()
	f, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, cmp.Or(o.Mode, 0o666))
	if err != nil {
		return nil, err
	}
	return &Draft{f, o}, nil
}

// Publish gives the draft the name path. If that fails, the draft is discarded.
func (d *Draft) Publish(path string) error {
	err := place(d.Name(), path, d.options)
	if err != nil {
		d.Discard()
	}
	return err
}

// Discard removes the draft's name. After Publish it does nothing.
func (d *Draft) Discard() { _ = os.Remove(d.Name()) }

// IsDraft reports whether the last part of path is the name of a draft.
func IsDraft(path string) bool {
	return strings.HasPrefix(path[strings.LastIndex(path, "/")+1:], DraftPrefix)
}

func place(from, to string, o Options) error {
	if err := MakeDirs(Dir(to), o); err != nil {
		return err
	}
	rename := os.Rename
	if o.Exclusive {
		rename = hostfs.RenameNoReplace
	}
	err := rename(from, to)
	if link, ok := errors.AsType[*os.LinkError](err); ok {
		return &fs.PathError{Op: "write", Path: to, Err: link.Err}
	}
	if err != nil || !o.Durable {
		return err
	}
	return SyncDir(Dir(to))
}
