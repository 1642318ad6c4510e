package parcel

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/term"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/host/hostfs"
)

// Stdout is the path that stands for standard output.
const Stdout = "-"

// Reasons why a path is not written.
var (
	ErrTerminal    = errors.New("this format cannot be written to a terminal")
	ErrCompression = errors.New("only .gz and .zst are written")
)

// place makes a folder under a temporary name beside path, so that part of it never passes for all.
// It replaces nothing but an empty folder.
func place(path string, build func(temp string) error) error {
	path = filepath.Clean(path)
	if err := checkFree(path, true); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	temp := filepath.Join(filepath.Dir(path), atomicfile.DraftPrefix+rand.Text()[:10])
	err := build(temp)
	if err == nil {
		err = checkFree(path, true)
	}
	if err == nil {
		err = rename(temp, path)
	}
	if err != nil {
		_ = hostfs.RemoveAll(temp)
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && strings.HasPrefix(pathErr.Path, temp) {
		return fmt.Errorf("write %s: %w", path+pathErr.Path[len(temp):], pathErr.Err)
	}
	return err
}

// rename moves a folder's entries into one that exists, which may be a mount point or someone's working directory.
func rename(temp, path string) error {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return os.Rename(temp, path)
	}
	entries, err := os.ReadDir(temp)
	for i := 0; i < len(entries) && err == nil; i++ {
		err = os.Rename(filepath.Join(temp, entries[i].Name()), filepath.Join(path, entries[i].Name()))
	}
	return errors.Join(err, os.Remove(temp))
}

func checkFree(path string, folder bool) error {
	info, err := os.Lstat(path)
	if err != nil {
		return nil //nolint:nilerr // writing will tell
	}
	entries, err := os.ReadDir(path)
	taken := func(e fs.DirEntry) bool { return !atomicfile.IsDraft(e.Name()) }
	if folder && err == nil && !slices.ContainsFunc(entries, taken) || !folder && info.Mode().IsRegular() && info.Size() == 0 {
		return nil
	}
	return fmt.Errorf("%s exists: give a new name, or remove it", path)
}

// WriteFile makes a file of what write gives. It replaces nothing but an empty file, and writes through a pipe or device.
func (t Target) WriteFile(mode fs.FileMode, write func(io.Writer) error) error {
	path := t.Path
	if path == Stdout && t.Stream == nil {
		if term.IsTerminal(int(os.Stdout.Fd())) {
			return ErrTerminal
		}
		t.Stream = os.Stdout
	}
	if t.Stream != nil {
		out := bufio.NewWriterSize(t.Stream, 256<<10)
		if err := write(out); err != nil {
			return err
		}
		return out.Flush()
	}
	if info, err := os.Stat(path); err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeCharDevice) != 0 {
		return atomicfile.Output(path, write)
	}
	if err := checkFree(path, false); err != nil {
		return err
	}
	return atomicfile.Stream(path, atomicfile.Options{Mode: mode}, func(w io.Writer) error {
		if err := write(w); err != nil {
			return err
		}
		return checkFree(path, false) // that may have taken long
	})
}

// WriteCompressed is WriteFile, but compresses if the path ends in .gz, .tgz or .zst.
func (t Target) WriteCompressed(write func(io.Writer) error) error {
	return t.WriteFile(0o666, func(w io.Writer) error { return compressed(t.Path, w, write) })
}

func compressed(path string, w io.Writer, write func(io.Writer) error) (err error) {
	var z io.WriteCloser
	switch strings.ToLower(filepath.Ext(path)) {
	case ".gz", ".tgz":
		z = gzip.NewWriter(w)
	case ".zst", ".zstd":
		z, err = zstd.NewWriter(w, zstd.WithEncoderConcurrency(2))
	case ".xz", ".bz2", ".lz", ".lz4", ".lzma", ".lzo", ".br", ".z", ".7z":
		err = fmt.Errorf("%s: %w", path, ErrCompression)
	default:
		return write(w)
	}
	if err != nil {
		return err
	}
	return cmp.Or(write(z), z.Close())
}
