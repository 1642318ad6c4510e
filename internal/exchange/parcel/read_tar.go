package parcel

import (
	"archive/tar"
	"bufio"
	"compress/bzip2"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"example.org/reprise/internal/repo"
)

const (
	// maxWindow bounds a zstd decoder's memory. It is that of `zstd --long`.
	maxWindow = 128 << 20
	// headerRoom is what a member may take beside its bytes, on average.
	headerRoom = 16 << 10
)

// tarSource is a tar file, perhaps compressed. Each pass reads it from the start.
type tarSource struct {
	budget *Budget
	stream func(ctx context.Context, fn func(io.Reader) error) error
}

// meter watches the unpacked stream of a tar file.
type meter struct {
	ctx   context.Context
	r     io.Reader
	read  int64
	room  int64 // how far it may go; raised for each member
	ended bool  // a read found nothing
}

var errPadding = errors.New("it holds far more bytes than its files account for")

func (m *meter) Read(p []byte) (int, error) {
	if m.read > m.room {
		return 0, errPadding
	}
	n, err := m.r.Read(p)
	m.read, m.ended = m.read+int64(n), n == 0 && errors.Is(err, io.EOF)
	if err == nil {
		err = m.ctx.Err()
	}
	return n, err
}

// Seek lets a pass skip the bytes of a plain tar file.
func (m *meter) Seek(offset int64, whence int) (int64, error) {
	if s, ok := m.r.(*io.SectionReader); ok {
		return s.Seek(offset, whence)
	}
	return 0, errors.ErrUnsupported
}

func decompress(r io.Reader) (_ io.Reader, release func(), err error) {
	release = func() {}
	buffered := bufio.NewReaderSize(r, 64<<10)
	head, _ := buffered.Peek(512) // reading will tell
	switch magic := string(head); {
	case len(magic) == 512 && strings.HasPrefix(magic[257:], "ustar"): // whatever its first name looks like
	case strings.HasPrefix(magic, "\x1f\x8b"):
		z, err := gzip.NewReader(buffered)
		return z, release, err
	case strings.HasPrefix(magic, "\x28\xb5\x2f\xfd"):
		z, err := zstd.NewReader(buffered, zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderLowmem(true), zstd.WithDecoderConcurrency(1))
		if err != nil {
			return nil, release, err
		}
		return z, z.Close, nil
	case strings.HasPrefix(magic, "BZh"):
		return bzip2.NewReader(buffered), release, nil
	case strings.HasPrefix(magic, "\xfd7zXZ"):
		return nil, release, errors.New("xz is not read: unpack it first, with `xz -d`")
	}
	if s, ok := r.(*io.SectionReader); ok {
		_, err := s.Seek(0, io.SeekStart)
		return s, release, err
	}
	return buffered, release, nil
}

// each calls fn for the members in turn, until it has had enough.
func (s tarSource) each(ctx context.Context, fn func(index int, h *tar.Header, r io.Reader) (enough bool, err error)) error {
	return s.stream(ctx, func(packed io.Reader) error {
		r, release, err := decompress(packed)
		if err != nil {
			return explain(err)
		}
		defer release()
		m := &meter{ctx: ctx, r: r, room: 64 << 20}
		for index, members := 0, tar.NewReader(m); ; index++ {
			h, err := members.Next()
			_, plain := r.(*io.SectionReader)
			switch {
			case index == 0 && (errors.Is(err, tar.ErrHeader) || plain && err != nil && m.read < 512):
				return ErrUnknown
			case errors.Is(err, io.EOF) && m.ended:
				return explain(io.ErrUnexpectedEOF) // no end marker
			case errors.Is(err, io.EOF) && !plain:
				_, err = io.Copy(io.Discard, m) // the checksum comes last
				return explain(err)
			case errors.Is(err, io.EOF):
				return nil
			case err != nil:
				return explain(err)
			}
			m.room = addSizes(m.room, addSizes(headerRoom, max(h.Size, 0)))
			if enough, err := fn(index, h, members); enough || err != nil {
				return err
			}
		}
	})
}

func explain(err error) error {
	switch {
	case err == nil, errors.Is(err, errPadding), errors.Is(err, ErrTooLarge), errors.Is(err, context.Canceled):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return errors.New("it is cut short: copy or download it again")
	}
	return fmt.Errorf("it cannot be unpacked: %w", err)
}

var tarTypes = map[byte]repo.Type{
	tar.TypeReg: repo.TypeFile, tar.TypeGNUSparse: repo.TypeFile, tar.TypeCont: repo.TypeFile, tar.TypeDir: repo.TypeDir,
	tar.TypeSymlink: repo.TypeSymlink, tar.TypeFifo: repo.TypeFIFO, tar.TypeChar: repo.TypeChar, tar.TypeBlock: repo.TypeBlock,
}

func entryOf(h *tar.Header) (repo.Entry, error) {
	e := repo.Entry{Type: tarTypes[h.Typeflag], Mode: repo.Mode(h.Mode & 0o7777), MTime: repo.TimeOf(h.ModTime), UID: uint32(h.Uid), GID: uint32(h.Gid)}
	switch e.Type {
	case 0:
		return e, fmt.Errorf("%.300q is of the tar type %q, which is not read", h.Name, h.Typeflag)
	case repo.TypeSymlink:
		e.Target, e.Size = repo.String(h.Linkname), int64(len(h.Linkname))
	case repo.TypeFile:
		e.Size = h.Size
	}
	return e, nil
}

func (s tarSource) list(ctx context.Context, t *tree) error {
	defer t.countLinks()
	return s.each(ctx, func(index int, h *tar.Header, _ io.Reader) (bool, error) {
		switch h.Typeflag {
		case tar.TypeXGlobalHeader: // git's note of its commit
			return false, t.count(0)
		case tar.TypeLink:
			return false, t.link(h.Name, h.Linkname, index)
		}
		e, err := entryOf(h)
		if err != nil {
			return false, err
		}
		if _, err := t.add(h.Name, e, index); err != nil {
			return false, err
		}
		return false, s.budget.Spend(max(h.Size, 0))
	})
}

func (s tarSource) read(ctx context.Context, files []*File, fn func(*File, io.Reader) error) error {
	err := s.each(ctx, func(index int, _ *tar.Header, r io.Reader) (enough bool, err error) {
		if index == files[0].index {
			err = fn(files[0], r)
			files = files[1:]
		}
		return len(files) == 0, err
	})
	if err == nil && len(files) > 0 {
		return ErrChanged
	}
	return err
}
