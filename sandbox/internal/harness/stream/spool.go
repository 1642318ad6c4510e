package stream

import (
	"io"
	"os"

	"example.org/reprise/internal/repo"
)

// spool collects a stream in a file with no name. A failure does not reach the
// program, which must finish even if the archive is full.
type spool struct {
	writer *repo.Writer
	file   *os.File // made for the first byte
	size   int64
	err    error
}

func (s *spool) add(data []byte) {
	if s.file == nil && s.err == nil {
		s.file, s.err = s.writer.TempFile()
	}
	if s.err == nil {
		_, err := s.file.Write(data)
		s.size, s.err = s.size+int64(len(data)), s.writer.Failure(err)
	}
}

func (s *spool) contents() (*io.SectionReader, error) {
	return io.NewSectionReader(s.file, 0, s.size), s.err
}
