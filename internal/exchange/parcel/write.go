package parcel

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"example.org/reprise/internal/host/hostfs"
)

// Header describes a file that is written.
type Header struct {
	Path  string
	Size  int64
	Mode  fs.FileMode
	MTime time.Time
}

// Writer makes a parcel of regular files. It serves one goroutine.
type Writer struct {
	sink    sink
	top     string // the folder that a packed parcel's members lie in
	scratch string
	temps   []*os.File
}

type sink interface {
	file(h Header, write func(io.Writer) error) error
	dir(h Header) error
}

var packedSuffix = regexp.MustCompile(`(?i)\.(zip|tgz|tar(\.[a-z0-9]{1,4})?|rpz|run|sif|oci)$`)

// Stem returns the name of a parcel without its folder and its packing's suffix.
func Stem(path string) string { return packedSuffix.ReplaceAllString(filepath.Base(path), "") }

// Target is where something is written.
type Target struct {
	Path   string    // may be [Stdout]; its ending says how that is packed
	Stream io.Writer // if not nil, it takes the place of the file
}

// Write makes what fill gives into a zip or tar file, if the path ends like one or is [Stdout], and else into a folder.
// In a file, the members lie in the folder top, unless that is empty.
func (t Target) Write(top string, fill func(*Writer) error) error {
	w := &Writer{top: top}
	defer func() {
		for _, f := range w.temps {
			f.Close()
		}
	}()
	isStream := t.Path == Stdout || t.Stream != nil
	if !isStream {
		w.scratch = filepath.Dir(filepath.Clean(t.Path))
	}
	switch suffix := strings.ToLower(packedSuffix.FindString(t.Path)); {
	case suffix == ".zip":
		return t.WriteFile(0o666, func(out io.Writer) error {
			z := zip.NewWriter(out)
			w.sink = zipSink{z}
			return andClose(fill(w), z)
		})
	case isStream || strings.HasPrefix(suffix, ".t"):
		return t.WriteCompressed(func(out io.Writer) error {
			members := tar.NewWriter(out)
			w.sink = tarSink{members}
			return andClose(fill(w), members)
		})
	}
	return place(t.Path, func(temp string) error {
		w.sink, w.top = folderSink(temp), ""
		if err := os.Mkdir(temp, 0o777); err != nil {
			return err
		}
		return fill(w)
	})
}

// andClose ends only what is whole: an end marker would make a part look like all.
func andClose(err error, c io.Closer) error {
	if err != nil {
		return err
	}
	return c.Close()
}

// File adds a file, for which write gives h.Size bytes.
func (w *Writer) File(h Header, write func(io.Writer) error) error {
	h.Path = path.Join(w.top, h.Path)
	return w.sink.file(h, write)
}

// Bytes adds a small file.
func (w *Writer) Bytes(name string, mtime time.Time, data []byte) error {
	return w.File(Header{name, int64(len(data)), 0o644, mtime}, func(out io.Writer) error {
		_, err := out.Write(data)
		return err
	})
}

// Dir adds a folder that has to be there even if it is empty.
func (w *Writer) Dir(name string, mtime time.Time) error {
	return w.sink.dir(Header{Path: path.Join(w.top, name) + "/", Mode: 0o755, MTime: mtime})
}

// Draft is a file whose size, or name, is known only once it is written.
type Draft struct {
	*bufio.Writer
	file *os.File
}

// Draft starts a draft, on the disk that the parcel goes to.
func (w *Writer) Draft() (*Draft, error) {
	f, err := hostfs.Unnamed(w.scratch)
	if err != nil {
		return nil, err
	}
	w.temps = append(w.temps, f)
	return &Draft{bufio.NewWriterSize(f, 64<<10), f}, nil
}

// Finish returns what was written.
func (d *Draft) Finish() (*io.SectionReader, error) {
	if err := d.Flush(); err != nil {
		return nil, err
	}
	size, err := d.file.Seek(0, io.SeekCurrent)
	return io.NewSectionReader(d.file, 0, size), err
}

type folderSink string

func (s folderSink) dir(h Header) error { return os.MkdirAll(string(s)+"/"+h.Path, 0o777) }

func (s folderSink) file(h Header, write func(io.Writer) error) error {
	name := string(s) + "/" + h.Path
	if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return err
	}
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, h.Mode)
	if err != nil {
		return err
	}
	if err := errors.Join(write(f), f.Close()); err != nil {
		return err
	}
	_ = os.Chtimes(name, h.MTime, h.MTime) // only a courtesy
	return nil
}

type tarSink struct{ *tar.Writer }

func (s tarSink) dir(h Header) error {
	return s.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: h.Path, Mode: int64(h.Mode), ModTime: h.MTime})
}

func (s tarSink) file(h Header, write func(io.Writer) error) error {
	if err := s.WriteHeader(&tar.Header{Name: h.Path, Size: h.Size, Mode: int64(h.Mode), ModTime: h.MTime}); err != nil {
		return err
	}
	return write(s.Writer)
}

type zipSink struct{ *zip.Writer }

func (s zipSink) dir(h Header) error {
	h.Mode |= fs.ModeDir
	return s.file(h, func(io.Writer) error { return nil })
}

// file does not compress, so that what we write is never past the limits on what we read.
func (s zipSink) file(h Header, write func(io.Writer) error) error {
	header := &zip.FileHeader{Name: h.Path, Method: zip.Store, Modified: h.MTime}
	header.SetMode(h.Mode)
	w, err := s.CreateHeader(header)
	if err != nil {
		return err
	}
	return write(w)
}

// CopyOf returns a function that writes what r has.
func CopyOf(r io.Reader) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.Copy(w, r)
		return err
	}
}

// Counting returns w, telling wrote of its bytes unless that is nil.
func Counting(w io.Writer, wrote func(int64)) io.Writer {
	if wrote == nil {
		return w
	}
	return counting{w, wrote}
}

type counting struct {
	io.Writer
	wrote func(int64)
}

func (c counting) Write(p []byte) (int, error) {
	n, err := c.Writer.Write(p)
	c.wrote(int64(n))
	return n, err
}
