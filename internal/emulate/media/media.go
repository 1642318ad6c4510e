// Package media carries files into an emulated machine and out of it, on floppy, CD and disk images.
package media

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"

	"github.com/diskfs/go-diskfs/backend"
	"github.com/diskfs/go-diskfs/backend/file"
	"github.com/diskfs/go-diskfs/filesystem"
	"github.com/diskfs/go-diskfs/filesystem/fat12"
	"github.com/diskfs/go-diskfs/filesystem/fat16"
	"github.com/diskfs/go-diskfs/filesystem/iso9660"
	"github.com/diskfs/go-diskfs/partition/mbr"

	"example.org/reprise/internal/text/phrase"
)

// Kind is a medium.
type Kind string

// The kinds.
const (
	Floppy Kind = "floppy" // 1.44 MB, FAT12
	ISO    Kind = "iso"    // ISO 9660, read-only
	Disk   Kind = "disk"   // one FAT16 partition
)

// UnmarshalText implements encoding.TextUnmarshaler.
func (k *Kind) UnmarshalText(text []byte) error {
	switch *k = Kind(strings.ToLower(strings.TrimSpace(string(text)))); *k {
	case "cd", "cdrom", "cd-rom":
		*k = ISO
	case Floppy, ISO, Disk:
	default:
		return errors.New(`write "floppy", "iso" or "disk"`)
	}
	return nil
}

const (
	sector     = 512
	floppySize = 1440 << 10
	label      = "REPRISE"

	// The geometry that a BIOS reports for a small disk, which DOS goes by.
	heads, trackSectors = 16, 63
	cylinder            = heads * trackSectors * sector
	partitionStart      = trackSectors * sector
	minDisk, maxDisk    = 30 << 20, 2000 << 20 // DOS 3.3 knows no more than 32 MiB
)

var notInShortNames = regexp.MustCompile(`[^A-Z0-9_]`)

// ShortName returns a name that any DOS can open, and that no command line takes for anything else.
func ShortName(name string) string {
	name = strings.ToUpper(strings.TrimLeft(path.Base(name), "."))
	part := func(text string, limit int) string {
		text = notInShortNames.ReplaceAllString(text, "_")
		return text[:min(len(text), limit)]
	}
	extension := path.Ext(name)
	stem := part(strings.TrimSuffix(name, extension), 8)
	if reserved, _ := regexp.MatchString(`^(|CON|PRN|AUX|NUL|COM\d|LPT\d)$`, stem); reserved {
		stem += "_"
	}
	return strings.TrimSuffix(stem+"."+part(strings.TrimPrefix(extension, "."), 3), ".")
}

// Make writes a new raw image with the files of the folder dir, which it may use up.
func Make(kind Kind, dir, image string) error {
	f, err := os.OpenFile(image, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if kind == ISO {
		err = makeISO(f, dir)
	} else {
		err = makeFAT(kind, f, os.DirFS(dir))
	}
	if err := errors.Join(err, f.Close()); err != nil {
		return fmt.Errorf("cannot make the %s: %w", kind, err)
	}
	return nil
}

func makeISO(f *os.File, dir string) error {
	const block = 2048
	iso, err := iso9660.Create(file.New(f, false), 0, 0, block, dir)
	if err == nil {
		err = iso.Finalize(iso9660.FinalizeOptions{RockRidge: true, DeepDirectories: true, VolumeIdentifier: label})
	}
	if err != nil {
		return err
	}
	end, err := f.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	return f.Truncate((end/block + 150) * block) // drivers read ahead
}

func makeFAT(kind Kind, f *os.File, files fs.FS) error {
	var total int64
	seen := map[string]string{}
	err := fs.WalkDir(files, ".", func(name string, e fs.DirEntry, err error) error {
		if other := seen[strings.ToUpper(name)]; other != "" {
			return fmt.Errorf("%s and %s would be one file there", other, name)
		}
		seen[strings.ToUpper(name)] = name
		if err != nil || e.IsDir() {
			return err
		}
		info, err := e.Info()
		if err == nil {
			total += info.Size()
		}
		return err
	})
	if err != nil {
		return err
	}
	var fat filesystem.FileSystem
	switch {
	case kind == Floppy && total > floppySize-20<<10:
		return fmt.Errorf(`%s do not fit; use medium = "disk" or "iso"`, phrase.Size(total))
	case total > maxDisk*9/10:
		return fmt.Errorf(`%s do not fit; use medium = "iso"`, phrase.Size(total))
	case kind == Floppy:
		if err = f.Truncate(floppySize); err == nil {
			fat, err = fat12.Create(file.New(f, false), floppySize, 0, sector, label, true)
		}
	default:
		fat, err = partition(f, min(max(4*total, minDisk), maxDisk)/cylinder)
	}
	if err != nil {
		return err
	}
	return fill(fat, files)
}

func partition(f *os.File, cylinders int64) (filesystem.FileSystem, error) {
	size := cylinders*cylinder - partitionStart
	if err := f.Truncate(cylinders * cylinder); err != nil {
		return nil, err
	}
	last := min(cylinders, 1024) - 1
	p := &mbr.Partition{Index: 1, Type: mbr.Fat16b, Start: trackSectors, Size: uint32(size / sector),
		StartHead: 1, StartSector: 1, EndHead: heads - 1, EndSector: trackSectors | byte(last>>8)<<6, EndCylinder: byte(last)}
	if size < 32<<20 {
		p.Type = mbr.Fat16
	}
	table := mbr.Table{Partitions: []*mbr.Partition{p}, LogicalSectorSize: sector, PhysicalSectorSize: sector}
	if err := table.Write(f, cylinders*cylinder); err != nil {
		return nil, err
	}
	fat, err := fat16.Create(file.New(f, false), size, partitionStart, sector, label, true)
	if err != nil {
		return nil, err
	}
	// The library knows neither the geometry nor where its partition lies.
	_, err = f.WriteAt([]byte{trackSectors, 0, heads, 0, trackSectors, 0, 0, 0}, partitionStart+0x18)
	return fat, err
}

func fill(fat filesystem.FileSystem, files fs.FS) error {
	return fs.WalkDir(files, ".", func(name string, e fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case e.IsDir():
			return fat.Mkdir(name)
		}
		from, err := files.Open(name)
		if err != nil {
			return err
		}
		defer from.Close()
		to, err := fat.OpenFile(name, os.O_CREATE|os.O_RDWR)
		if err == nil {
			// The library rewrites its table at each write, so these are large.
			_, err = io.CopyBuffer(struct{ io.Writer }{to}, struct{ io.Reader }{from}, make([]byte, 8<<20))
			err = errors.Join(err, to.Close())
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		return nil
	})
}

func openFAT(kind Kind, b backend.Storage, size int64) (filesystem.FileSystem, error) {
	if kind == Floppy {
		return fat12.Read(b, size, 0, sector)
	}
	return fat16.Read(b, size-partitionStart, partitionStart, sector)
}
