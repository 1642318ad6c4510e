package compare

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"cmp"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

// unpack gives out the one file within a compressed one.
func unpack(in *source, out *sink, content io.Reader) {
	out.member("", strings.TrimSuffix(in.name, path.Ext(in.name)), content)
}

func readGzip(in *source, out *sink) error {
	r, err := gzip.NewReader(in.Reader)
	if err != nil {
		return err
	}
	out.stamp("the time stamp", []byte(r.ModTime.String()))
	out.shown("the stored name", r.Name)
	out.shown("the comment", r.Comment)
	if !bytes.HasPrefix(r.Extra, []byte("BC")) { // BGZF keeps the compressed size there
		out.exact("the extra field", r.Extra)
	}
	unpack(in, out, r)
	return nil
}

func readBzip2(in *source, out *sink) error {
	unpack(in, out, bzip2.NewReader(in))
	return nil
}

func readXZ(in *source, out *sink) error {
	r, err := xz.NewReader(in)
	if err == nil {
		unpack(in, out, r)
	}
	return err
}

func newZstdReader(r io.Reader) (*zstd.Decoder, error) {
	return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWhole))
}

func readZstd(in *source, out *sink) error {
	r, err := newZstdReader(in)
	if err != nil {
		return err
	}
	defer r.Close()
	unpack(in, out, r)
	return nil
}

func readZip(in *source, out *sink) error {
	file, err := in.random()
	if err != nil {
		return err
	}
	r, err := zip.NewReader(file, file.Size())
	if err != nil {
		return err
	}
	// The record that ends a zip file has 22 bytes and the comment.
	if end := cursorAt(file, uint64(file.Size())-22-uint64(len(r.Comment)), 4); string(end.rest) != "PK\x05\x06" {
		return errors.New("other data follows its end")
	}
	out.shown("the comment", r.Comment)
	for _, f := range r.File {
		out.stamp("the order of the members", []byte(f.Name))
	}
	slices.SortStableFunc(r.File, func(a, b *zip.File) int { return cmp.Compare(a.Name, b.Name) })
	for _, f := range r.File {
		content, err := f.Open()
		if err != nil || !out.wanted() {
			return err
		}
		out.stamp(timeStamps, []byte(f.Modified.String()))
		out.member(f.Name, f.Name, content)
		out.shown("the mode and comment of "+f.Name, f.Mode().String()+" "+f.Comment)
		content.Close()
	}
	return nil
}

func readTar(in *source, out *sink) error {
	r := tar.NewReader(in)
	for out.wanted() {
		h, err := r.Next()
		if errors.Is(err, io.EOF) {
			return readTarPadding(in, out)
		} else if err != nil {
			return err
		}
		out.stamp(timeStamps, fmt.Append(nil, h.ModTime, h.AccessTime, h.ChangeTime))
		out.stamp("the owners", fmt.Append(nil, h.Uid, h.Gid, h.Uname, h.Gname))
		out.member(h.Name, h.Name, r)
		maps.DeleteFunc(h.PAXRecords, func(key, _ string) bool {
			return slices.Contains([]string{"atime", "ctime", "mtime", "uid", "gid", "uname", "gname", "size"}, key)
		})
		out.shown("the attributes of "+h.Name,
			fmt.Sprintf("type %c, mode %o, link %q, device %d:%d, %q", h.Typeflag, h.Mode, h.Linkname, h.Devmajor, h.Devminor, h.PAXRecords))
	}
	return nil
}

// readTarPadding keeps what follows the end, such as a second archive.
func readTarPadding(in *source, out *sink) error {
	rest, err := in.whole()
	out.exact("what follows the last member", bytes.TrimRight(rest, "\x00"))
	return err
}

func isOfficeProperties(name string, start []byte) bool {
	return name == "docProps/core.xml" || name == "meta.xml" && bytes.Contains(start, []byte("<office:document-meta"))
}

var officeDates = newRule(creationDate, `<(?:dcterms:created|dcterms:modified|meta:creation-date|dc:date)(?: [^<>]*)?>`+datePattern+`<`)

func readOfficeProperties(in *source, out *sink) error {
	data, err := in.whole()
	out.shown("the properties", string(out.without(data, officeDates)))
	return err
}
