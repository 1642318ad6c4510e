package viewpath

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"example.org/reprise/internal/emulate/media"
	"example.org/reprise/internal/emulate/qemu"
	"example.org/reprise/internal/emulate/workflow"
	"example.org/reprise/internal/storage/layout"
)

// makeOwnMedia prepares the medium on which files go in, and an empty one if they come out on another.
func (g *Guest) makeOwnMedia(ctx context.Context, input string) error {
	w := g.workflow
	for _, drive := range slices.Compact([]media.Kind{w.In(), w.Out()}) {
		if !g.settings.Has(drive) {
			if drive == w.In() && input+w.Files != "" {
				return fmt.Errorf("the system has no drive for a %s: set medium in %s", drive, w.Name)
			}
			continue
		}
		staged, err := os.MkdirTemp(g.dir, "files")
		if err == nil && drive == w.In() {
			err = g.stageInput(staged, input)
		}
		if err == nil && drive == w.Out() {
			err = g.noteGiven(staged)
		}
		if err != nil {
			return err
		}
		if err := g.addFolder(ctx, medium{drive: drive}, staged); err != nil {
			return err
		}
		if !w.InsertsLater(drive) {
			g.inserted[drive] = g.media[medium{drive: drive}]
		}
	}
	return nil
}

func (g *Guest) stageInput(staged, input string) error {
	if w := g.workflow; w.Files != "" {
		if err := CopyOut(w.Folder, w.Files, staged); err != nil {
			return err
		}
	}
	if input == "" {
		return nil
	}
	f, err := os.Open(input)
	if err != nil {
		return err
	}
	defer f.Close()
	// It takes the place of a file of that name among the workflow's own.
	entries, _ := os.ReadDir(staged)
	for _, e := range entries {
		if strings.EqualFold(e.Name(), g.Input) {
			_ = os.Remove(filepath.Join(staged, e.Name())) // writing will tell
		}
	}
	_, err = writeNew(filepath.Join(staged, g.Input), f)
	return err
}

func (g *Guest) noteGiven(staged string) error {
	files := os.DirFS(staged)
	return fs.WalkDir(files, ".", func(name string, e fs.DirEntry, err error) error {
		if err != nil || e.IsDir() {
			return err
		}
		f, err := files.Open(name)
		if err != nil {
			return err
		}
		defer f.Close()
		g.given[strings.ToUpper(name)], err = layout.SumOf(f)
		return err
	})
}

// makeMedium makes one of a folder or a raw image beside the workflow.
func (g *Guest) makeMedium(ctx context.Context, m medium) error {
	info, err := fs.Stat(g.workflow.Folder, m.from)
	if err != nil {
		return err
	}
	staged, err := os.MkdirTemp(g.dir, "medium")
	if err != nil {
		return err
	}
	staged += "/content"
	if err := CopyOut(g.workflow.Folder, m.from, staged); err != nil {
		return err
	}
	if !info.IsDir() {
		return g.addMedium(ctx, m, staged)
	}
	return g.addFolder(ctx, m, staged)
}

func (g *Guest) addFolder(ctx context.Context, m medium, staged string) error {
	if err := media.Make(m.drive, staged, staged+".raw"); err != nil {
		return err
	}
	return g.addMedium(ctx, m, staged+".raw")
}

func (g *Guest) addMedium(ctx context.Context, m medium, raw string) error {
	image, err := qemu.Image{Path: raw, Format: qemu.Raw}.Overlay(ctx, raw+".qcow2")
	if err == nil {
		g.media[m] = image.Path
	}
	return err
}

// CopyOut copies a file, or a folder's content, to a path of this machine. A link to a file becomes that file.
func CopyOut(files fs.FS, from, to string) error {
	return fs.WalkDir(files, from, func(name string, e fs.DirEntry, err error) error {
		target := filepath.Join(to, strings.TrimPrefix(name, from))
		if err != nil || e.IsDir() {
			return cmp.Or(err, os.MkdirAll(target, 0o777))
		}
		if info, err := fs.Stat(files, name); err != nil || !info.Mode().IsRegular() {
			return cmp.Or(err, fmt.Errorf("%s is neither a file nor a plain folder", name))
		}
		f, err := files.Open(name)
		if err != nil {
			return err
		}
		defer f.Close()
		_, err = writeNew(target, f)
		return err
	})
}

// writeNew makes a file and its folders, and returns its hash.
func writeNew(path string, r io.Reader) (layout.Hash, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return layout.Hash{}, err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return layout.Hash{}, err
	}
	sum, err := layout.SumOf(io.TeeReader(r, f))
	return sum, errors.Join(err, f.Close())
}

// Collect stops the machine, and saves in dir the files that it has written or changed on the output medium.
func (g *Guest) Collect(ctx context.Context, dir string) (names []string, err error) {
	w := g.workflow
	if err := g.machine.Quit(ctx); err != nil {
		return nil, err
	}
	if image := g.media[medium{drive: w.Out()}]; image != "" {
		names, err = g.readBack(ctx, image, dir)
		if err != nil {
			return nil, err
		}
	}
	for _, pattern := range w.Outputs {
		if !slices.ContainsFunc(names, func(name string) bool { return matches(pattern, name) }) {
			return names, workflow.FailureOn(g.Screen, w.Name, fmt.Sprintf("the guest has written no %s to the %s", pattern, w.Out()))
		}
	}
	return names, nil
}

func matches(pattern, name string) bool {
	ok, _ := path.Match(strings.ToUpper(pattern), strings.ToUpper(name))
	return ok
}

func (g *Guest) readBack(ctx context.Context, image, dir string) (names []string, err error) {
	w, raw, scratch := g.workflow, g.dir+"/output.raw", g.dir+"/output"
	if err := (qemu.Image{Path: image, Format: qemu.QCOW2}).Flatten(ctx, raw); err != nil {
		return nil, err
	}
	err = media.Read(w.Out(), raw, func(name string, content io.Reader) error {
		if len(w.Outputs) > 0 && !slices.ContainsFunc(w.Outputs, func(pattern string) bool { return matches(pattern, name) }) {
			return nil
		}
		sum, err := writeNew(filepath.Join(scratch, name), content)
		if sum != g.given[strings.ToUpper(name)] {
			names = append(names, name)
		}
		return err
	})
	for i := 0; i < len(names) && err == nil; i++ {
		err = CopyOut(os.DirFS(scratch), names[i], filepath.Join(dir, names[i]))
	}
	return names, err
}
