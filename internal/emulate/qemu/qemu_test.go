package qemu

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/reprise/internal/emulate/guesttest"
	"example.org/reprise/internal/emulate/media"
	"example.org/reprise/internal/repo/repotest"
)

func qcow(version uint32, backing, size, features uint64) []byte {
	h := binary.BigEndian.AppendUint32([]byte(qcowMagic), version)
	h = append(h, make([]byte, 100)...)
	binary.BigEndian.PutUint64(h[8:], backing)
	binary.BigEndian.PutUint64(h[24:], size)
	binary.BigEndian.PutUint64(h[72:], features)
	return h
}

func TestAnImageThatWouldOpenOtherFilesIsRefused(t *testing.T) {
	for name, c := range map[string]struct {
		head []byte
		want string
	}{
		"raw":           {make([]byte, 512), Raw},
		"qcow2":         {qcow(3, 0, 1<<20, 0), QCOW2},
		"backing file":  {qcow(3, 200, 1<<20, 0), ""},
		"external data": {qcow(3, 0, 1<<20, 4), ""},
		"qcow1":         {qcow(1, 0, 1<<20, 0), ""},
		"VMDK":          {append([]byte("# Disk DescriptorFile"), make([]byte, 512)...), ""},
		"short":         {[]byte("x"), ""},
	} {
		if got, err := FormatOf(bytes.NewReader(c.head)); got != c.want || (err != nil) != (c.want == "") {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

// sector returns the head of an image whose first partition starts and ends as given.
func sector(start, sectors uint32, isCD bool) []byte {
	head := make([]byte, HeadSize)
	binary.LittleEndian.PutUint32(head[446+8:], start)
	binary.LittleEndian.PutUint32(head[446+12:], sectors)
	copy(head[510:], "\x55\xaa")
	if isCD {
		copy(head[isoMagicAt:], isoMagic)
	}
	return head
}

func TestTheDriveIsToldFromTheImage(t *testing.T) {
	const floppy = 1440 << 10
	messages := sector(0, 0, false)
	copy(messages[430:], strings.Repeat("Non-system disk ", 5))
	for name, c := range map[string]struct {
		head []byte
		size int64
		want media.Kind
	}{
		"1.44 MB":                    {sector(0, 0, false), floppy, media.Floppy},
		"360 kB with messages":       {messages, 360 << 10, media.Floppy},
		"of mformat":                 {sector(0, 2880, false), floppy, media.Floppy},
		"a floppy as qcow2":          {qcow(3, 0, floppy, 0), 200_000, media.Floppy},
		"a disk of a floppy's size":  {sector(63, 2000, false), floppy, media.Disk},
		"a qcow2 of a floppy's size": {qcow(3, 0, 1<<30, 0), floppy, media.Disk},
		"no partitions":              {sector(0, 0, false), 4 << 20, media.Disk},
		"a CD":                       {sector(0, 0, true), 400 << 20, media.ISO},
		"a CD for a stick":           {sector(0, 800_000, true), 400 << 20, media.Disk},
	} {
		if got := DriveOf(c.head, c.size); got != c.want {
			t.Errorf("%s is taken for a %s", name, got)
		}
	}
}

func FuzzAnImageIsRefusedOrHasAFormatAndADrive(f *testing.F) {
	f.Add(qcow(3, 0, 1<<20, 0), int64(1))
	f.Add(sector(63, 2000, false)[:512], int64(1440<<10))
	f.Fuzz(func(t *testing.T, head []byte, size int64) {
		format, err := FormatOf(bytes.NewReader(head))
		if err == nil && (format == QCOW2) != bytes.HasPrefix(head, []byte(qcowMagic)) || bootLetters[DriveOf(head, size)] == "" {
			t.Errorf("it is %q", format)
		}
	})
}

func TestSettingsPassOnOnlyPlainWords(t *testing.T) {
	const i386 = "qemu-system-i386"
	for _, s := range []Settings{
		{Emulator: "/bin/sh"}, {Emulator: i386, Machine: "pc,dumpdtb=x"}, {Emulator: i386, CPU: "-help"}, {Emulator: i386, Bus: "ide,file=x"},
		{Emulator: i386, Clock: "1995-08-24,clock=host"}, {Emulator: i386, Memory: -1}, {Emulator: i386, Drives: []media.Kind{media.Disk}},
	} {
		if s.Check() == nil {
			t.Errorf("%+v is taken", s)
		}
	}
	s := Settings{Emulator: i386, Machine: "pc-i440fx-7.2", Clock: "1995-08-24", Drives: []media.Kind{}}
	repotest.Must(t, s.Check())
	args := s.arguments("/a,b", nil)
	if line := strings.Join(args, " "); !strings.Contains(line, "-nic none") || !strings.HasSuffix(line, "file=/a,,b") || slices.Contains(args, "-global") {
		t.Error(line)
	}
}

func TestAMachineRunsFromASnapshotUntilItIsOff(t *testing.T) {
	guesttest.NeedQEMU(t)
	dir, ctx := repotest.Files{"raw": guesttest.Image(guesttest.DriveA, 4<<20)}.Write(t), t.Context()
	disk, err := Image{dir + "/raw", Raw}.Overlay(ctx, dir+"/disk")
	repotest.Must(t, err)
	m, err := Start(ctx, &Settings{Emulator: "qemu-system-i386"}, dir, disk.Path, nil)
	repotest.Must(t, err)
	defer m.Kill()
	if err := m.Restore(ctx); err == nil {
		t.Error("it restores a snapshot that was never taken")
	}
	if err := m.Insert(ctx, media.Floppy, dir+"/none"); err == nil {
		t.Error("it takes a medium that is not there")
	}
	repotest.Must(t, m.Save(ctx))
	repotest.Must(t, m.Restore(ctx))
	select {
	case <-m.Off():
	case <-time.After(time.Minute):
		t.Error("it has not switched off")
	}
	repotest.Must(t, m.Quit(ctx))
}

func TestAMachineThatCannotStartSaysWhy(t *testing.T) {
	guesttest.NeedQEMU(t)
	_, err := Start(t.Context(), &Settings{Emulator: "qemu-system-i386", Machine: "abacus"}, t.TempDir(), "", nil)
	if !errors.Is(err, errGone) || !strings.Contains(err.Error(), "unsupported machine") {
		t.Error(err)
	}
}
