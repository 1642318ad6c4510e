package qemu

import (
	"bytes"
	"encoding/binary"
	"slices"

	"example.org/reprise/internal/emulate/media"
)

const (
	// HeadSize is how much of an image [DriveOf] wants to see.
	HeadSize = isoMagicAt + len(isoMagic)

	isoMagicAt = 16*2048 + 1
	isoMagic   = "CD001"
)

// floppySizes are the PC's formats, in KiB.
var floppySizes = []int64{160, 180, 320, 360, 720, 1200, 1440, 1680, 1722, 2880}

// DriveOf tells from the start of an image, and the size of its file, in which drive it starts.
func DriveOf(head []byte, size int64) media.Kind {
	if bytes.HasPrefix(head, []byte(qcowMagic)) && len(head) >= 32 {
		head, size = nil, int64(binary.BigEndian.Uint64(head[24:])) // only its size can be seen
	}
	switch {
	case isPartitioned(head, size): // also a CD that is made to start from a stick
		return media.Disk
	case len(head) >= HeadSize && bytes.HasPrefix(head[isoMagicAt:], []byte(isoMagic)):
		return media.ISO
	case size%1024 == 0 && slices.Contains(floppySizes, size/1024):
		return media.Floppy
	}
	return media.Disk
}

// isPartitioned reports whether an image starts with a table of partitions. On a floppy, code and messages lie there.
func isPartitioned(head []byte, size int64) bool {
	if len(head) < 512 || string(head[510:512]) != "\x55\xaa" {
		return false
	}
	found := false
	for entry := range slices.Chunk(head[446:510], 16) {
		start, sectors := int64(binary.LittleEndian.Uint32(entry[8:])), int64(binary.LittleEndian.Uint32(entry[12:]))
		if entry[0]&0x7f != 0 || start*512 > size {
			return false
		}
		// mformat gives a floppy one partition that starts at the table itself.
		found = found || sectors > 0 && (start > 0 || size > 2880<<10)
	}
	return found
}
