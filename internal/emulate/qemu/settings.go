package qemu

import (
	"cmp"
	"errors"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.org/reprise/internal/emulate/media"
)

// Settings describe a machine. They may be a stranger's, so none is passed on unless it is a plain word.
type Settings struct {
	Emulator string       `toml:"emulator"`
	Machine  string       `toml:"machine"`
	CPU      string       `toml:"cpu"`
	Memory   int          `toml:"memory"` // in MiB
	VGA      string       `toml:"vga"`
	Boot     media.Kind   `toml:"boot"`   // the drive that has the system's image; empty means a disk
	Bus      string       `toml:"bus"`    // of the disks and the CD-ROM
	Drives   []media.Kind `toml:"drives"` // nil means both
	Tablet   bool         `toml:"tablet"` // a pointer that goes just where it is told
	Clock    string       `toml:"clock"`  // the date at each start
}

const maxMemory = 64 << 10

var (
	emulatorName = regexp.MustCompile(`^qemu-system-[a-z0-9_]+$`)
	plainWord    = regexp.MustCompile(`^([A-Za-z0-9][A-Za-z0-9._-]*)?$`)
)

// Check refuses settings that cannot be used.
func (s *Settings) Check() error {
	if !emulatorName.MatchString(s.Emulator) {
		return fmt.Errorf(`emulator is one of QEMU's programs, such as "qemu-system-i386", not %.80q`, s.Emulator)
	}
	for _, word := range []string{s.Machine, s.CPU, s.VGA} {
		if !plainWord.MatchString(word) {
			return fmt.Errorf("machine, cpu and vga are each one word without options, not %.80q", word)
		}
	}
	if s.Memory < 0 || s.Memory > maxMemory {
		return fmt.Errorf("memory is in MiB, up to %d", maxMemory)
	}
	if !slices.Contains([]string{"", "ide", "scsi"}, s.Bus) {
		return errors.New(`bus is "ide" or "scsi"`)
	}
	if slices.Contains(s.Drives, media.Disk) {
		return errors.New(`drives has only "floppy" and "iso"; a second disk is attached when a workflow uses one`)
	}
	if _, err := time.Parse(time.DateOnly, s.Clock); s.Clock != "" && err != nil {
		return errors.New(`clock is a date such as "1995-08-24"`)
	}
	return nil
}

// Installed reports whether this machine has the emulator.
func (s *Settings) Installed() bool {
	_, err := exec.LookPath(s.Emulator)
	return err == nil
}

// Has reports whether the machine can take a kind of medium.
func (s *Settings) Has(kind media.Kind) bool {
	return kind == media.Disk || s.Drives == nil || slices.Contains(s.Drives, kind)
}

var bootLetters = map[media.Kind]string{"": "c", media.Disk: "c", media.Floppy: "a", media.ISO: "d"}

// arguments returns the command line. The machine has no network, and QEMU may start no program.
func (s *Settings) arguments(disk string, inserted map[media.Kind]string) []string {
	args := []string{"-S", "-no-shutdown", "-nodefaults", "-no-user-config", "-nic", "none", "-display", "none",
		"-sandbox", "on,obsolete=deny,elevateprivileges=deny,spawn=deny", "-accel", "tcg", "-boot", "order=" + bootLetters[s.Boot],
		"-chardev", "socket,id=qmp,fd=3", "-mon", "chardev=qmp,mode=control", "-vnc", "unix:" + vncSocket + ",lock-key-sync=off",
		"-m", strconv.Itoa(cmp.Or(s.Memory, 64)), "-vga", cmp.Or(s.VGA, "std")}
	for _, option := range [][2]string{{"-machine", s.Machine}, {"-cpu", s.CPU}} {
		if option[1] != "" {
			args = append(args, option[:]...)
		}
	}
	if s.Clock != "" {
		args = append(args, "-rtc", "base="+s.Clock)
	}
	if s.Tablet {
		args = append(args, "-usb", "-device", "usb-tablet")
	}
	return append(args, s.drives(disk, inserted)...)
}

// drives puts the system's image in the first drive of its kind, and so a workflow's medium of that kind in the second.
func (s *Settings) drives(system string, inserted map[media.Kind]string) (args []string) {
	bus := "if=" + cmp.Or(s.Bus, "ide")
	options := map[media.Kind]string{media.Disk: bus + ",cache=unsafe", media.ISO: bus + ",media=cdrom", media.Floppy: "if=floppy"}
	next := map[media.Kind]int{media.ISO: 2}
	add := func(kind media.Kind, id, image string) {
		drive := fmt.Sprintf("%s,index=%d,id=%s", options[kind], next[kind], id)
		if image != "" {
			drive += ",format=qcow2,file=" + strings.ReplaceAll(image, ",", ",,")
		}
		args = append(args, "-drive", drive)
		next[kind]++
	}
	add(cmp.Or(s.Boot, media.Disk), "system", system)
	if image := inserted[media.Disk]; image != "" {
		add(media.Disk, string(media.Disk), image)
	}
	for _, kind := range []media.Kind{media.ISO, media.Floppy} {
		if s.Has(kind) {
			add(kind, string(kind), inserted[kind])
		}
	}
	if next[media.Floppy] > 0 {
		args = append(args, "-global", "isa-fdc.fallback=144")
	}
	return args
}
