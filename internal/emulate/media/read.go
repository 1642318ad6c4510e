package media

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/diskfs/go-diskfs/backend"
	"github.com/diskfs/go-diskfs/backend/file"
	"github.com/diskfs/go-diskfs/filesystem"
)

// Limits on what a guest may leave on a medium.
const (
	maxDepth   = 32
	maxEntries = 65536
)

// Read calls fn for each file on a floppy or disk that [Make] has made, and that a guest may have damaged since.
func Read(kind Kind, image string, fn func(name string, content io.Reader) error) (err error) {
	f, err := os.Open(image)
	if err != nil {
		return err
	}
	defer f.Close()
	defer func() {
		if p := recover(); p != nil { // the library trusts the numbers that it reads
			err = fmt.Errorf("its file system is damaged: %v", p)
		}
		if err != nil {
			err = fmt.Errorf("cannot read the %s back: %w", kind, err)
		}
	}()
	size, err := f.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	if err := checkChains(kind, f); err != nil {
		return err
	}
	fat, err := openFAT(kind, strict{file.New(f, true)}, size)
	if err != nil {
		return err
	}
	return (&reading{fat: fat, fn: fn, bytesLeft: size}).folder(".", 0)
}

// strict ends a read past the image's end, which the library would pass off as a file's bytes.
type strict struct{ backend.Storage }

func (s strict) ReadAt(p []byte, offset int64) (int, error) {
	n, err := s.Storage.ReadAt(p, offset)
	if n < len(p) {
		panic(err)
	}
	return n, nil
}

// checkChains refuses a table in which a chain never ends. The library would follow that for ever.
func checkChains(kind Kind, f io.ReaderAt) error {
	start, bits := int64(0), 12
	if kind == Disk {
		start, bits = partitionStart, 16
	}
	boot := make([]byte, sector)
	if _, err := f.ReadAt(boot, start); err != nil {
		return err
	}
	word := func(b []byte, at int) int { return int(binary.LittleEndian.Uint16(b[at:])) }
	if word(boot, 11) != sector || word(boot, 22) == 0 || word(boot, 22) > 256 || boot[13] == 0 {
		return errors.New("it no longer has its FAT file system")
	}
	table := make([]byte, word(boot, 22)*sector+1)
	if _, err := f.ReadAt(table, start+int64(word(boot, 14))*sector); err != nil {
		return err
	}
	count := (len(table) - 1) * 8 / bits
	walkOf := make([]int, count)
	for first := 2; first < count; first++ {
		c := first
		for c >= 2 && c < min(count, 1<<bits-8) && walkOf[c] == 0 {
			walkOf[c], c = first, word(table, c*bits/8)>>(c*bits%8)&(1<<bits-1)
		}
		if c >= 2 && c < min(count, 1<<bits-8) && walkOf[c] == first {
			return errors.New("its file system is damaged: a chain of clusters runs in a circle")
		}
	}
	return nil
}

type reading struct {
	fat       filesystem.FileSystem
	fn        func(string, io.Reader) error
	entries   int
	bytesLeft int64
}

func (r *reading) folder(dir string, depth int) error {
	entries, err := r.fat.ReadDir(dir)
	if r.entries += len(entries); depth > maxDepth || r.entries > maxEntries {
		return fmt.Errorf("it is past the limit of %d names, or of %d folders within each other", maxEntries, maxDepth)
	}
	for _, e := range entries {
		switch name := path.Join(dir, e.Name()); {
		case err != nil:
		case e.Name() == "." || e.Name() == "..":
		case e.Name() == "" || strings.ContainsAny(e.Name(), "/\x00"):
			err = fmt.Errorf("it has a file named %q", e.Name())
		case e.IsDir():
			err = r.folder(name, depth+1)
		default:
			err = r.file(name, e)
		}
	}
	return err
}

func (r *reading) file(name string, e fs.DirEntry) error {
	info, err := e.Info()
	if err != nil {
		return err
	}
	if r.bytesLeft -= info.Size(); r.bytesLeft < 0 {
		return errors.New("its files claim more bytes than it has")
	}
	if info.Size() == 0 { // and so no cluster
		return r.fn(name, strings.NewReader(""))
	}
	f, err := r.fat.OpenFile(name, os.O_RDONLY)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return r.fn(name, &exact{name, bufio.NewReaderSize(f, int(min(info.Size(), 8<<20))), info.Size()}) // the library walks the whole chain at each read
}

// exact fails unless a file has just the size that its entry gives.
type exact struct {
	name string
	file io.Reader
	left int64
}

func (e *exact) Read(p []byte) (int, error) {
	if e.left == 0 {
		return 0, io.EOF
	}
	n, err := e.file.Read(p[:min(int64(len(p)), e.left)])
	if e.left -= int64(n); e.left > 0 && (n == 0 || err != nil) {
		return n, fmt.Errorf("%s is cut short: %w", e.name, cmp.Or(err, io.ErrUnexpectedEOF))
	}
	return n, nil
}
