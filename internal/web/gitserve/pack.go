package gitserve

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/zlib"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// From gitformat-pack(5).
const (
	indexMagic  = "\xfftOc\x00\x00\x00\x02"
	packMagic   = "PACK\x00\x00\x00\x02"
	offsetDelta = 6
	refDelta    = 7

	// maxIndex allows some 30 million objects in a pack.
	maxIndex = 1 << 30
)

var objectTypes = map[string]byte{"commit": 1, "tree": 2, "blob": 3, "tag": 4}

var errMalformed = errors.New("it is malformed")

// entry is an object of a pack.
type entry struct {
	id     string // raw
	offset int64
	wanted bool // no earlier pack has it
}

type pack struct {
	name    string
	entries []entry // by offset
}

// writePack joins the repository's packs and loose objects into one pack. git refuses one that has an object twice.
func (repo *repository) writePack(out io.Writer) error {
	seen := map[string]bool{}
	packs, err := repo.packs(seen)
	if err != nil {
		return err
	}
	loose, err := repo.loose(seen)
	if err != nil {
		return err
	}
	sum := repo.format.new()
	w := io.MultiWriter(out, sum)
	if _, err := w.Write(binary.BigEndian.AppendUint32([]byte(packMagic), uint32(len(seen)))); err != nil {
		return err
	}
	for _, p := range packs {
		if err := repo.copyPack(w, p); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
	}
	z := zlib.NewWriter(w)
	for _, name := range loose {
		if err := repo.copyLoose(w, z, name); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	_, err = out.Write(sum.Sum(nil))
	return err
}

func (repo *repository) list(dir string) ([]fs.DirEntry, error) {
	entries, err := fs.ReadDir(repo, dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return entries, err
}

func (repo *repository) packs(seen map[string]bool) (packs []pack, err error) {
	files, err := repo.list("objects/pack")
	for _, f := range files {
		stem, ok := strings.CutSuffix("objects/pack/"+f.Name(), ".idx")
		if !ok {
			continue
		}
		index, err := repo.text(stem+".idx", maxIndex)
		if err != nil {
			return nil, err
		}
		entries, err := parseIndex(index, repo.format.size)
		if err != nil {
			return nil, fmt.Errorf("%s.idx: %w", stem, err)
		}
		for i := range entries {
			entries[i].wanted, seen[entries[i].id] = !seen[entries[i].id], true
		}
		packs = append(packs, pack{stem + ".pack", entries})
	}
	return packs, err
}

// parseIndex reads an index of version 2, which git has written since 2008.
func parseIndex(index string, idSize int) ([]entry, error) {
	const ids = len(indexMagic) + 256*4
	if !strings.HasPrefix(index, indexMagic) || len(index) < ids {
		return nil, errors.New("it is not of version 2; `git repack -ad` rewrites it")
	}
	number := func(at int) int { return int(binary.BigEndian.Uint32([]byte(index[at : at+4]))) }
	count := number(ids - 4)
	offsets := ids + count*(idSize+4)
	large := offsets + count*4
	if large > len(index) {
		return nil, errMalformed
	}
	entries := make([]entry, count)
	for i := range entries {
		offset := number(offsets + 4*i)
		at := large + 8*(offset&^(1<<31))
		if offset>>31 == 1 {
			if at+8 > len(index) {
				return nil, errMalformed
			}
			offset = number(at)<<32 | number(at+4)
		}
		entries[i] = entry{id: index[ids+i*idSize:][:idSize], offset: int64(offset)}
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.offset, b.offset) })
	return entries, nil
}

// copyPack copies the wanted objects as they are packed. Offsets change, so each delta gets its base's id instead.
func (repo *repository) copyPack(w io.Writer, p pack) error {
	f, err := repo.Open(p.name)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	file, ok := f.(io.ReaderAt)
	if err != nil || !ok {
		return cmp.Or(err, errors.ErrUnsupported)
	}
	in := bufio.NewReader(nil)
	for i, e := range p.entries {
		end := info.Size() - int64(repo.format.size)
		if i+1 < len(p.entries) {
			end = p.entries[i+1].offset
		}
		if e.offset < 0 || end <= e.offset {
			return errMalformed
		}
		if !e.wanted {
			continue
		}
		in.Reset(io.NewSectionReader(file, e.offset, end-e.offset))
		header, err := p.header(in, e.offset)
		if err == nil {
			_, err = w.Write(header)
		}
		if err == nil {
			_, err = in.WriteTo(w)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readVarint returns bytes up to the first whose high bit is clear.
func readVarint(in *bufio.Reader) (data []byte, err error) {
	for len(data) < binary.MaxVarintLen64 {
		b, err := in.ReadByte()
		data = append(data, b)
		if err != nil || b < 0x80 {
			return data, err
		}
	}
	return nil, errMalformed
}

func (p pack) header(in *bufio.Reader, offset int64) ([]byte, error) {
	header, err := readVarint(in)
	if err != nil || header[0]>>4&7 != offsetDelta {
		return header, err
	}
	digits, err := readVarint(in)
	back := int64(-1)
	for _, b := range digits {
		back = (back+1)<<7 | int64(b&0x7f)
	}
	base, found := slices.BinarySearchFunc(p.entries, offset-back, func(e entry, offset int64) int { return cmp.Compare(e.offset, offset) })
	if err != nil || !found {
		return nil, cmp.Or(err, errMalformed)
	}
	header[0] |= refDelta << 4
	return append(header, p.entries[base].id...), nil
}

func (repo *repository) loose(seen map[string]bool) (names []string, err error) {
	dirs, err := repo.list("objects")
	for _, dir := range dirs {
		if len(dir.Name()) != 2 || !dir.IsDir() {
			continue
		}
		files, err := repo.list("objects/" + dir.Name())
		if err != nil {
			return nil, err
		}
		for _, f := range files {
			if id, err := hex.DecodeString(dir.Name() + f.Name()); err == nil && len(id) == repo.format.size && !seen[string(id)] {
				seen[string(id)], names = true, append(names, path.Join("objects", dir.Name(), f.Name()))
			}
		}
	}
	return names, err
}

// copyLoose packs an object anew, since its own header is within its compression.
func (repo *repository) copyLoose(w io.Writer, z *zlib.Writer, name string) error {
	f, err := repo.Open(name)
	if err != nil {
		return err
	}
	defer f.Close()
	unpacked, err := zlib.NewReader(f)
	if err != nil {
		return err
	}
	in := bufio.NewReader(unpacked)
	line, err := in.ReadSlice(0)
	kind, digits, _ := bytes.Cut(bytes.TrimSuffix(line, []byte{0}), []byte(" "))
	size, sizeErr := strconv.ParseUint(string(digits), 10, 63)
	if err != nil || sizeErr != nil || objectTypes[string(kind)] == 0 {
		return errMalformed
	}
	header := []byte{objectTypes[string(kind)]<<4 | byte(size&15)}
	if size > 15 {
		header = binary.AppendUvarint([]byte{header[0] | 0x80}, size>>4)
	}
	if _, err := w.Write(header); err != nil {
		return err
	}
	z.Reset(w)
	_, err = io.CopyN(z, in, int64(size))
	return cmp.Or(err, z.Close())
}
