package repo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/text/phrase"
)

// ExtractOptions change what [Archive.Extract] writes.
type ExtractOptions struct {
	// Only, if not nil, selects the paths to write. A directory that it
	// refuses is not entered.
	Only func(path string) bool
	// ForRun gives each file its RunMode, and writes a metadata-only file as
	// a hole of the right size that nobody may open.
	ForRun bool
	// StubMode, if not nil, may grant some access to such a hole.
	StubMode func(path string, e *Entry) Mode
	// DirXattr, if not nil, may name an extended attribute for a directory.
	DirXattr func(path string) (name, value string)
	// Link, if not nil, may make a file in the folder dirfd by itself. It reports whether it has.
	Link func(dirfd int, path string, e *Entry) bool
	// Progress, if not nil, is told of bytes written, by several goroutines.
	Progress func(bytes int64)
}

// Extracted says what Extract wrote and what it could not.
type Extracted struct {
	Written      Count `json:"written"`
	MetadataOnly int64 `json:"metadata_only"`     // files with no content to write
	Trimmed      int64 `json:"trimmed,omitempty"` // files that are left out, since a gap would read as zeros
	Devices      int64 `json:"devices"`           // never made
	Setuid       int64 `json:"setuid"`            // files that lost a setuid or setgid bit
	Xattrs       int64 `json:"xattrs"`            // entries whose attributes the file system refused
}

// Extract writes the tree under root into dir, which it makes if need be. It
// replaces nothing, follows no symlink, and leaves the caller owning every file.
// A trimmed file is an error, which comes once all else is written.
func (a *Archive) Extract(ctx context.Context, root *Entry, dir string, opts ExtractOptions) (Extracted, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return Extracted{}, err
	}
	top, err := os.OpenRoot(dir)
	if err != nil {
		return Extracted{}, err
	}
	defer top.Close()
	x := &extraction{archive: a, opts: opts, top: top, linked: map[string]linkSource{}}
	x.files, x.ctx = errgroup.WithContext(ctx)
	x.files.SetLimit(max(layout.Workers(), cap(a.ahead)))
	if opts.Only == nil {
		defer a.prefetchDirs(ctx, root)()
	}
	w := walker{archive: a, enter: x.enter, leave: x.leave}
	walkErr := w.walk(x.ctx, "/", root, 0)
	for _, open := range x.trail {
		open.Close()
	}
	if err = x.files.Wait(); err == nil {
		err = walkErr
	}
	// Last, and children first: a finished directory may be closed to its owner.
	for i := 0; i < len(x.dirs) && err == nil; i++ {
		err = x.finishDir(x.dirs[i])
	}
	return x.result, cmp.Or(err, x.trimmedError())
}

func (x *extraction) trimmedError() error {
	if x.result.Trimmed < 2 {
		return x.trimmed
	}
	return fmt.Errorf("%w; also left out: %s", x.trimmed, phrase.Count(x.result.Trimmed-1, "other trimmed file"))
}

type extraction struct {
	archive *Archive
	opts    ExtractOptions
	top     *os.Root
	ctx     context.Context
	files   *errgroup.Group // writes content; the walk makes every name

	trail   []*os.File // the open directories down to the walk's place
	dirs    []finishedDir
	linked  map[string]linkSource
	trimmed error // about the first such file

	mu     sync.Mutex
	result Extracted
}

type finishedDir struct {
	path  string
	entry Entry
}

type linkSource struct {
	path   string
	sha256 Hash
}

func (x *extraction) count(fn func(*Extracted)) {
	x.mu.Lock()
	defer x.mu.Unlock()
	fn(&x.result)
}

func (x *extraction) enter(at string, e *Entry) error {
	if at == "/" {
		f, err := x.top.Open(".")
		if err == nil {
			x.trail = append(x.trail, f)
		}
		return err
	}
	if e.Type == TypeAbsent || x.opts.Only != nil && !x.opts.Only(at) {
		return fs.SkipDir
	}
	if err := x.make(int(x.trail[len(x.trail)-1].Fd()), at, e); err != nil {
		return x.describe(at, err)
	}
	return nil
}

func (x *extraction) describe(at string, err error) error {
	return fmt.Errorf("write %s: %w", path.Join(x.top.Name(), at), err)
}

func (x *extraction) leave(at string, e *Entry) error {
	x.trail[len(x.trail)-1].Close()
	x.trail = x.trail[:len(x.trail)-1]
	if at != "/" {
		x.dirs = append(x.dirs, finishedDir{at, *e})
	}
	return nil
}

func (x *extraction) make(dirfd int, at string, e *Entry) error {
	name := string(e.Name)
	switch {
	case e.Type == TypeChar || e.Type == TypeBlock:
		x.count(func(r *Extracted) { r.Devices++ })
		return nil
	case e.Trimmed != nil && x.opts.ForRun:
		return e.CheckWhole()
	case e.Trimmed != nil:
		x.count(func(r *Extracted) { r.Trimmed++ })
		x.trimmed = cmp.Or(x.trimmed, fmt.Errorf("%s is left out: %w", path.Join(x.top.Name(), at), e.CheckWhole()))
		return nil
	case e.MetadataOnly():
		x.count(func(r *Extracted) { r.MetadataOnly++ })
		if !x.opts.ForRun {
			return nil
		}
		stub := *e
		stub.Mode, stub.Access = e.RunMode()&0o111, "" // a test for a program finds it, and nobody can read the hole
		if x.opts.StubMode != nil {
			stub.Mode |= x.opts.StubMode(at, e)
		}
		e = &stub
	}
	if e.LinkGroup != "" && e.Type != TypeDir {
		if first, ok := x.linked[e.LinkGroup]; ok && first.sha256 == e.SHA256 {
			return x.top.Link(first.path[1:], at[1:])
		}
		x.linked[e.LinkGroup] = linkSource{at, e.SHA256}
	}
	var err error
	switch e.Type {
	case TypeDir:
		return x.makeDir(dirfd, name)
	case TypeFile:
		return x.makeFile(dirfd, at, e)
	case TypeSymlink:
		err = unix.Symlinkat(string(e.Target), dirfd, name)
	default:
		if err = unix.Mknodat(dirfd, name, e.Type.Bits()|0o600, 0); err == nil {
			err = unix.Fchmodat(dirfd, name, x.mode(e), 0)
		}
	}
	if err != nil {
		return err
	}
	return unix.UtimesNanoAt(dirfd, name, e.times(), unix.AT_SYMLINK_NOFOLLOW)
}

func (e *Entry) times() []unix.Timespec {
	t := unix.Timespec{Sec: e.MTime.Sec, Nsec: int64(e.MTime.Nsec)}
	return []unix.Timespec{t, t}
}

func (x *extraction) makeDir(dirfd int, name string) error {
	if err := unix.Mkdirat(dirfd, name, 0o700); err != nil {
		return err
	}
	fd, err := hostfs.Openat(dirfd, name)
	if err == nil {
		x.trail = append(x.trail, os.NewFile(uintptr(fd), name))
	}
	return err
}

func (x *extraction) finishDir(d finishedDir) error {
	f, err := x.top.Open(d.path[1:])
	if err != nil {
		return err
	}
	defer f.Close()
	if x.opts.DirXattr != nil {
		if name, value := x.opts.DirXattr(d.path); name != "" {
			err = unix.Fsetxattr(int(f.Fd()), name, []byte(value), 0)
		}
	}
	if err = errors.Join(err, x.setMetadata(int(f.Fd()), &d.entry)); err != nil {
		return x.describe(d.path, err)
	}
	return nil
}

func (x *extraction) makeFile(dirfd int, at string, e *Entry) error {
	if x.opts.Link != nil && x.opts.Link(dirfd, at, e) {
		return nil
	}
	fd, err := unix.Openat(dirfd, string(e.Name), unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL|unix.O_CLOEXEC, 0o600)
	if err != nil {
		return err
	}
	x.files.Go(func() error {
		err := x.writeContent(hostfs.File(fd), e)
		if err == nil {
			err = x.setMetadata(fd, e)
		}
		if err = errors.Join(err, unix.Close(fd)); err != nil {
			// Part of a file must not pass for all of it.
			return errors.Join(x.describe(at, err), x.top.Remove(at[1:]))
		}
		return nil
	})
	return nil
}

func (x *extraction) writeContent(f hostfs.File, e *Entry) error {
	if e.Sparse != nil || !e.Known() {
		if err := unix.Ftruncate(int(f), e.Size); err != nil || !e.Known() {
			return err
		}
	}
	x.count(func(r *Extracted) { r.Written = Count{r.Written.Files + 1, r.Written.Bytes + e.Size} })
	return x.archive.eachChunk(x.ctx, &e.Content, func(chunk Chunk, data []byte) (err error) {
		if x.opts.Progress != nil {
			x.opts.Progress(chunk.Size)
		}
		if e.Sparse != nil {
			return writeSparse(f, data, chunk.Offset)
		}
		_, err = f.WriteAt(data, chunk.Offset)
		return err
	})
}

// writeSparse passes over the blocks that are all zero. Going by the bytes, and
// not by the recorded holes, cannot change what the file reads as.
func writeSparse(f hostfs.File, data []byte, offset int64) error {
	const block = 4096
	var zeros [block]byte
	for len(data) > 0 {
		n := min(len(data), block-int(offset%block))
		if !slices.Equal(data[:n], zeros[:n]) {
			if _, err := f.WriteAt(data[:n], offset); err != nil {
				return err
			}
		}
		data, offset = data[n:], offset+int64(n)
	}
	return nil
}

func (x *extraction) setMetadata(fd int, e *Entry) error {
	refused := false
	for _, attr := range e.Xattrs {
		refused = !attr.Portable() || unix.Fsetxattr(fd, string(attr.Name), []byte(attr.Value), 0) != nil || refused
	}
	if refused {
		x.count(func(r *Extracted) { r.Xattrs++ })
	}
	if err := unix.Fchmod(fd, x.mode(e)); err != nil {
		return err
	}
	return unix.UtimesNanoAt(unix.AT_FDCWD, hostfs.FDPath(fd), e.times(), 0)
}

func (x *extraction) mode(e *Entry) uint32 {
	mode := e.Mode
	if x.opts.ForRun {
		mode = e.RunMode()
	}
	// A stranger's program must not come to run with this user's rights.
	if e.Type != TypeDir && mode&(unix.S_ISUID|unix.S_ISGID) != 0 {
		x.count(func(r *Extracted) { r.Setuid++ })
		mode &^= unix.S_ISUID | unix.S_ISGID
	}
	return uint32(mode)
}
