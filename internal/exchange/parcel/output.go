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

	"example.org/reprise/internal/host/hostfs"
)

// Stdout is the path that stands for standard output.
const Stdout = "-"

// Reasons why a path is not written.
var (
	ErrTerminal    = errors.New("this is not for a terminal")
	ErrCompression = errors.New("only .gz and .zst are written")
)

// place makes something under a temporary name beside path, so that part of it never passes for all.
// It replaces nothing but an empty file or folder.
func place(path string, folder bool, build func(temp string) error) error {
	path = filepath.Clean(path)
	if err := checkFree(path, folder); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	temp := filepath.Join(filepath.Dir(path), ".reprise-"+rand.Text()[:10])
	err := build(temp)
	if err == nil {
		err = checkFree(path, folder)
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
	taken := func(e fs.DirEntry) bool { return !strings.HasPrefix(e.Name(), ".reprise-") }
	if folder && err == nil && !slices.ContainsFunc(entries, taken) || !folder && info.Mode().IsRegular() && info.Size() == 0 {
		return nil
	}
	return fmt.Errorf("%s exists: give a new name, or remove it", path)
}

// WriteFile makes a file of what write gives.
func WriteFile(path string, mode fs.FileMode, write func(io.Writer) error) error {
	if path == Stdout {
		if term.IsTerminal(int(os.Stdout.Fd())) {
			return ErrTerminal
		}
		return buffered(os.Stdout, write)
	}
	fill := func(name string, flags int) error {
		f, err := os.OpenFile(name, os.O_WRONLY|flags, mode)
		if err != nil {
			return err
		}
		return errors.Join(buffered(f, write), f.Close())
	}
	if info, err := os.Stat(path); err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeCharDevice) != 0 {
		return fill(path, 0)
	}
	return place(path, false, func(temp string) error { return fill(temp, os.O_CREATE|os.O_EXCL) })
}

func buffered(w io.Writer, write func(io.Writer) error) error {
	b := bufio.NewWriterSize(w, 256<<10)
	if err := write(b); err != nil {
		return err
	}
	return b.Flush()
}

// WriteCompressed is WriteFile, but compresses if path ends in .gz, .tgz or .zst.
func WriteCompressed(path string, write func(io.Writer) error) error {
	return WriteFile(path, 0o666, func(w io.Writer) error { return compressed(path, w, write) })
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
