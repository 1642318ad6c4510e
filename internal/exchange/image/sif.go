package image

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// ErrNotSIF means that a file does not start as Apptainer's images do.
var ErrNotSIF = errors.New("it is not a SIF file")

// A SIF file is a header, a table of descriptors, and the objects that those describe.
type sifHeader struct {
	_                       [32]byte // a #! line
	Magic                   [10]byte
	_                       [3 + 3 + 16]byte // version, architecture and id
	Created, _, _, Capacity int64
	Table                   int64
}

type sifObject struct {
	Type         int32
	Used         bool
	_            [3]uint32 // ids
	Offset, Size int64
	_            [5]int64 // padding, dates and owner
	Name         [128]byte

	// Of a partition:
	FileSystem, Role int32
	Architecture     [2]byte
	_                [384 - 10]byte
}

const (
	sifMagic = "SIF_MAGIC\x00"
	// maxObjects is far above the 48 that Apptainer leaves room for.
	maxObjects = 10_000

	typeDefinition = 0x4001
	typePartition  = 0x4004
	typeJSON       = 0x4006
	typeOCIIndex   = 0x400a

	squashFS = 1

	roleRoot    = 2
	roleOverlay = 4
)

var sifArchitectures = map[string]string{"01": "386", "02": "amd64", "03": "arm", "04": "arm64", "05": "ppc64", "06": "ppc64le", "11": "s390x", "12": "riscv64"}

type sifFile struct {
	sifHeader
	r       io.ReaderAt
	objects []sifObject
}

func readSIF(r io.ReaderAt, size int64) (*sifFile, error) {
	f := &sifFile{r: r}
	err := binary.Read(io.NewSectionReader(r, 0, size), binary.LittleEndian, &f.sifHeader)
	if err != nil || string(f.Magic[:]) != sifMagic {
		return nil, ErrNotSIF
	}
	if f.Capacity < 0 || f.Capacity > maxObjects || f.Table < 0 {
		return nil, errors.New("its header is damaged")
	}
	errShort := errors.New("it is cut short: copy or download it again")
	all := make([]sifObject, f.Capacity)
	if err := binary.Read(io.NewSectionReader(r, f.Table, size), binary.LittleEndian, all); err != nil {
		return nil, errShort
	}
	for _, o := range all {
		if !o.Used {
			continue
		}
		if o.Offset < 0 || o.Size < 0 || o.Size > size-o.Offset {
			return nil, errShort
		}
		f.objects = append(f.objects, o)
	}
	return f, nil
}

func (f *sifFile) find(is func(*sifObject) bool) *sifObject {
	for i := range f.objects {
		if is(&f.objects[i]) {
			return &f.objects[i]
		}
	}
	return nil
}

func (f *sifFile) partition(role int32) *sifObject {
	return f.find(func(o *sifObject) bool { return o.Type == typePartition && o.Role == role })
}

// root returns the partition that has the root file system.
func (f *sifFile) root() (*sifObject, error) {
	switch root := f.partition(roleRoot); {
	case root != nil && root.FileSystem == squashFS:
		return root, nil
	case root != nil:
		return nil, errors.New("its root file system is encrypted, or is not SquashFS; `apptainer build NEW.sif OLD.sif` makes one that is read")
	case f.find(func(o *sifObject) bool { return o.Type == typeOCIIndex }) != nil:
		return nil, errors.New("it is an OCI-SIF file, which is not read; import the OCI image that it was made of")
	}
	return nil, errors.New("it has no root file system")
}

func (f *sifFile) open(o *sifObject) *io.SectionReader {
	return io.NewSectionReader(f.r, o.Offset, o.Size)
}

// document returns the first object of a type whose name starts as given, or nil.
func (f *sifFile) document(kind int32, name string) ([]byte, error) {
	o := f.find(func(o *sifObject) bool { return o.Type == kind && bytes.HasPrefix(o.Name[:], []byte(name)) })
	if o == nil {
		return nil, nil
	}
	if o.Size > maxDocument {
		return nil, fmt.Errorf("its description is past the limit of %d bytes", maxDocument)
	}
	return io.ReadAll(f.open(o))
}
