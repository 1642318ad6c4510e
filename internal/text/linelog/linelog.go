// Package linelog appends to the plain-text logs of an archive, and reads their ends.
package linelog

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// In a stranger's archive the name could be a link to any file of the user's, or a FIFO.
const wary = unix.O_NOFOLLOW | unix.O_NONBLOCK

// Append adds whole lines to the log name in dir.
func Append(dir, name, lines string) error {
	f, err := os.OpenFile(filepath.Join(dir, name), os.O_WRONLY|os.O_CREATE|os.O_APPEND|wary, 0o666)
	if err != nil {
		return err
	}
	_, err = f.WriteString(lines)
	return errors.Join(err, f.Close())
}

// Tail returns the whole lines within the last limit bytes of a log, which need not exist.
func Tail(dir, name string, limit int64) ([]string, error) {
	f, err := os.OpenFile(filepath.Join(dir, name), os.O_RDONLY|wary, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	size, err := f.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.NewSectionReader(f, max(size-limit, 0), limit))
	text := string(data)
	if size > limit {
		_, text, _ = strings.Cut(text, "\n")
	}
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' || r == '\r' }), err
}
