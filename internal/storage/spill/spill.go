// Package spill sorts more records than fit in memory. It keeps one run of them
// there, writes each full run to a file with no name, and merges the runs as they are read.
package spill

import (
	"bufio"
	"container/heap"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/xdg"
)

const (
	// defaultRun takes 10 to 20 MiB. Fifty million records make 200 runs, whose buffers take 6 MiB.
	defaultRun = 1 << 18
	bufferSize = 32 << 10
)

// Format tells how records of type T are ordered, and how they are written.
type Format[T any] struct {
	Size    int // of each record, in bytes
	Append  func(b []byte, record T) []byte
	Decode  func(b []byte) T
	Compare func(a, b T) int
}

// Sorter gathers records. After a failure it drops them and yields none; [Sorter.Err] tells.
type Sorter[T any] struct {
	format  Format[T]
	runSize int

	run  []T
	file *os.File
	runs int64 // in the file, each of runSize records
	err  error
}

// New returns an empty sorter, which the caller closes.
func New[T any](format Format[T]) *Sorter[T] {
	return &Sorter[T]{format: format, runSize: defaultRun}
}

// Add takes a record. It must not be called while the records are being read.
func (s *Sorter[T]) Add(record T) {
	if len(s.run) == s.runSize {
		if s.err == nil {
			s.fail(s.writeRun())
		}
		s.run = s.run[:0]
	}
	s.run = append(s.run, record)
}

func (s *Sorter[T]) fail(err error) {
	if err != nil {
		s.err = fmt.Errorf("a list too long for memory cannot be kept in %s: %v", xdg.Cache(), err) //nolint:errorlint // its cause must not pass for the archive's
	}
}

func (s *Sorter[T]) writeRun() (err error) {
	if s.file == nil {
		s.file, err = scratch()
		if err != nil {
			return err
		}
	}
	slices.SortFunc(s.run, s.format.Compare)
	w := bufio.NewWriterSize(s.file, bufferSize)
	var buf []byte
	for _, record := range s.run {
		buf = s.format.Append(buf[:0], record)
		_, _ = w.Write(buf) // Flush tells
	}
	s.runs++
	return w.Flush()
}

// scratch prefers the user's cache, since /tmp is often memory.
func scratch() (*os.File, error) {
	if os.MkdirAll(xdg.Cache(), 0o700) == nil {
		if f, err := hostfs.Unnamed(xdg.Cache()); err == nil {
			return f, nil
		}
	}
	return hostfs.Unnamed("")
}

// All yields the records in order, as often as it is asked. Check [Sorter.Err] afterwards.
func (s *Sorter[T]) All() iter.Seq[T] {
	return func(yield func(T) bool) {
		m := &merge[T]{compare: s.format.Compare}
		for _, next := range s.readers() {
			if first, ok := next(); ok {
				m.heads = append(m.heads, head[T]{first, next})
			}
		}
		heap.Init(m)
		for m.Len() > 0 && s.err == nil && yield(m.heads[0].record) {
			m.advance()
		}
	}
}

// readers returns, for each run, a function that gives its next record.
func (s *Sorter[T]) readers() []func() (T, bool) {
	slices.SortFunc(s.run, s.format.Compare)
	rest := s.run
	readers := []func() (T, bool){func() (record T, ok bool) {
		if len(rest) == 0 {
			return record, false
		}
		record, rest = rest[0], rest[1:]
		return record, true
	}}
	size, buf := int64(s.runSize*s.format.Size), make([]byte, s.format.Size)
	for i := range s.runs {
		r, left := bufio.NewReaderSize(io.NewSectionReader(s.file, i*size, size), bufferSize), s.runSize
		readers = append(readers, func() (record T, ok bool) {
			if left == 0 || s.err != nil {
				return record, false
			}
			left--
			_, err := io.ReadFull(r, buf)
			s.fail(err)
			return s.format.Decode(buf), err == nil
		})
	}
	return readers
}

// Err returns the failure, if any, that has lost records.
func (s *Sorter[T]) Err() error { return s.err }

// Close frees the memory and the file.
func (s *Sorter[T]) Close() {
	if s.file != nil {
		s.file.Close()
	}
	s.run, s.file, s.runs = nil, nil, 0
}

type head[T any] struct {
	record T
	next   func() (T, bool)
}

// merge is a heap of the first unread record of each run.
type merge[T any] struct {
	heads   []head[T]
	compare func(a, b T) int
}

func (m *merge[T]) advance() {
	first := &m.heads[0]
	if record, ok := first.next(); ok {
		first.record = record
		heap.Fix(m, 0)
	} else {
		heap.Pop(m)
	}
}

func (m *merge[T]) Len() int { return len(m.heads) }

func (m *merge[T]) Less(i, j int) bool { return m.compare(m.heads[i].record, m.heads[j].record) < 0 }

func (m *merge[T]) Swap(i, j int) { m.heads[i], m.heads[j] = m.heads[j], m.heads[i] }

func (m *merge[T]) Push(h any) { m.heads = append(m.heads, h.(head[T])) }

func (m *merge[T]) Pop() any {
	m.heads = m.heads[:len(m.heads)-1]
	return nil
}
