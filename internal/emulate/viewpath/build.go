package viewpath

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/emulate/media"
	"example.org/reprise/internal/emulate/qemu"
	"example.org/reprise/internal/host/flock"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/storage/layout"
)

// Built is a view-path whose disk is in the cache.
type Built struct {
	Path
	Disk     qemu.Image
	settings qemu.Settings // of the system, with the drive that it starts from
}

// place returns the cache's file for a stage over the file below, which is empty for a system. No two
// replays leave the same bytes, so a layer belongs to one very file, and not to whatever is later built in its place.
func (s *Stage) place(below string) (string, error) {
	key := s.Version.ID.String()
	if below != "" {
		info, err := os.Stat(below)
		if err != nil {
			return "", err
		}
		key += fmt.Sprint(" ", filepath.Base(below), " ", info.Size(), " ", info.ModTime().UnixNano())
	}
	return filepath.Join(xdg.Cache(), "viewpaths", layout.Sum([]byte(key)).String()[:32]+".img"), nil
}

// Built reports whether all of p is in the cache.
func (p Path) Built() bool {
	var file string
	for _, s := range p {
		var err error
		file, err = s.place(file)
		if err != nil {
			return false
		}
	}
	_, err := os.Stat(file)
	return err == nil
}

// Build makes the layers that the cache lacks, by replaying their installations. Others who want one wait for it.
func (p Path) Build(ctx context.Context, notify func(string)) (*Built, error) {
	b := &Built{Path: p, settings: p[0].Settings}
	for _, s := range p {
		file, err := s.place(b.Disk.Path)
		if err != nil {
			return nil, err
		}
		image, fill := qemu.Image{Path: file, Format: qemu.QCOW2}, func(part string) error { return b.install(ctx, s, part, notify) }
		if s.Disk != "" {
			image.Format, b.settings.Boot, err = s.inspectDisk()
			if err != nil {
				return nil, err
			}
			fill = s.extractDisk
		}
		if err := once(ctx, file, fill); err != nil {
			return nil, fmt.Errorf("cannot build %s: %w", s.Version.Name, err)
		}
		b.Disk = image
	}
	return b, nil
}

// once has fill make a file that is not there yet, under another name until it is whole.
func once(ctx context.Context, file string, fill func(part string) error) error {
	if err := os.MkdirAll(filepath.Dir(file), 0o700); err != nil {
		return err
	}
	lock, err := os.OpenFile(file+".lock", os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	defer lock.Close()
	for {
		busy := errors.Is(flock.Try(lock), unix.EWOULDBLOCK)
		if _, err := os.Stat(file); err == nil || ctx.Err() != nil {
			return ctx.Err()
		} else if !busy {
			break
		}
		time.Sleep(100 * time.Millisecond)
	}
	// A name of its own, and no replacing, since a cluster's file system may have no locks.
	part := fmt.Sprintf("%s.%s.part", file, rand.Text())
	defer os.Remove(part) //nolint:errcheck // it is only a cache
	if err := fill(part); err != nil {
		return err
	}
	if err := cmp.Or(os.Chmod(part, 0o400), os.Link(part, file)); !errors.Is(err, os.ErrExist) {
		return err
	}
	return nil
}

func (s *Stage) extractDisk(part string) error {
	from, err := s.files.Open(s.Disk)
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := os.Create(part)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	return errors.Join(err, to.Sync(), to.Close())
}

// install replays the installation of s on what has been built so far.
func (b *Built) install(ctx context.Context, s *Stage, part string, notify func(string)) error {
	if b.settings.Boot == media.ISO {
		return fmt.Errorf("%s starts from a CD, on which nothing can be installed", b.Path[0].Version.Name)
	}
	w, err := s.workflow(s.Install)
	if err != nil {
		return err
	}
	notify(fmt.Sprintf("installing %s; the result is kept for next time", s.Version.Name))
	g, err := b.Boot(ctx, w, "")
	if err != nil {
		return err
	}
	defer g.Close()
	if _, err := g.Play(ctx, nil, notify); err != nil {
		return err
	}
	if err := g.machine.Quit(ctx); err != nil {
		return err
	}
	return g.disk.SaveLayer(ctx, b.Disk, part)
}
