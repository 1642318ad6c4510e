package qemu

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
)

// Image is the file of a disk. Its format is always told to QEMU, never guessed from what a guest may have written.
type Image struct{ Path, Format string }

// The formats.
const (
	Raw   = "raw"
	QCOW2 = "qcow2"
)

const qcowMagic = "QFI\xfb"

// FormatOf tells the format of a stranger's image, and refuses one that would have QEMU open other files.
func FormatOf(r io.Reader) (string, error) {
	header := make([]byte, 104)
	if _, err := io.ReadFull(r, header); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return "", errors.New("it is too short to be a disk")
	} else if err != nil {
		return "", err
	}
	const convert = "`qemu-img convert -O qcow2 OLD NEW` makes one that will do"
	for _, magic := range []string{"KDMV", "# Disk Desc", "conectix", "vhdxfile", "<<< "} {
		if bytes.HasPrefix(header, []byte(magic)) {
			return "", errors.New("it is neither a raw nor a qcow2 image; " + convert)
		}
	}
	if !bytes.HasPrefix(header, []byte(qcowMagic)) {
		return Raw, nil
	}
	const externalData = 1 << 2
	version, backing, features := binary.BigEndian.Uint32(header[4:]), binary.BigEndian.Uint64(header[8:]), binary.BigEndian.Uint64(header[72:])
	if version < 2 || backing != 0 || version > 2 && features&externalData != 0 {
		return "", errors.New("it is an old qcow image, or one that refers to another file; " + convert)
	}
	return QCOW2, nil
}

func tool(ctx context.Context, args ...string) error {
	said, err := exec.CommandContext(ctx, "qemu-img", args...).CombinedOutput()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return errors.New("qemu-img is not installed; Debian and Ubuntu have it in qemu-utils")
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil:
		return fmt.Errorf("%w: %s", err, bytes.TrimSpace(said))
	}
	return nil
}

// Overlay makes an empty layer over i at path. All paths here are absolute.
func (i Image) Overlay(ctx context.Context, path string) (Image, error) {
	return Image{path, QCOW2}, tool(ctx, "create", "-q", "-f", QCOW2, "-F", i.Format, "-b", i.Path, path)
}

// Flatten writes all that a guest sees in i as a raw image.
func (i Image) Flatten(ctx context.Context, path string) error {
	return tool(ctx, "convert", "-f", i.Format, "-O", Raw, i.Path, path)
}

// SaveLayer writes what i has changed of base, without its snapshots, durably into the folder of base.
func (i Image) SaveLayer(ctx context.Context, base Image, path string) error {
	if err := tool(ctx, "convert", "-f", i.Format, "-O", QCOW2, "-F", base.Format, "-B", filepath.Base(base.Path), i.Path, path); err != nil {
		return err
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
