package software

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// dpkg reads dpkg's database directly. Asking dpkg-query takes several times as
// long as a short recording may.
type dpkg struct{ dir string }

func findDpkg(root string) []manager {
	dir := filepath.Join(root, "var/lib/dpkg")
	if _, err := os.Stat(filepath.Join(dir, "status")); err != nil {
		return nil
	}
	return []manager{dpkg{dir}}
}

func (dpkg) name() string { return "dpkg" }

// dpkg replaces lists and journal entries by renaming, so their directories
// show every change.
func (d dpkg) state() uint64 { return stateOf(d.dir, "status", "diversions", "info", "updates") }

func (d dpkg) listings() ([]listing, error) {
	packages, err := d.installed()
	if err != nil {
		return nil, err
	}
	diverted, err := d.diversions()
	if err != nil {
		return nil, err
	}
	listings := make([]listing, len(packages))
	workers := min(runtime.GOMAXPROCS(0), 8)
	var group errgroup.Group
	for first := range workers {
		group.Go(func() error {
			var list bytes.Buffer
			for i := first; i < len(packages); i += workers {
				l := &listings[i]
				l.Package = packages[i]
				// Like dpkg, take a package that has lost its list to have no files.
				if err := d.readList(&list, l.Package); errors.Is(err, fs.ErrNotExist) {
					continue
				} else if err != nil {
					return err
				}
				l.paths = make([]uint64, 0, bytes.Count(list.Bytes(), []byte("\n")))
				diverted.eachPath(list.Bytes(), l.Name, l.add)
			}
			return nil
		})
	}
	return listings, group.Wait()
}

func (d dpkg) files(packages []Package) ([][]string, error) {
	diverted, err := d.diversions()
	if err != nil {
		return nil, err
	}
	files := make([][]string, len(packages))
	var list bytes.Buffer
	for i, p := range packages {
		if err := d.readList(&list, p); err != nil {
			return nil, err
		}
		diverted.eachPath(list.Bytes(), p.Name, func(path []byte) { files[i] = append(files[i], string(path)) })
	}
	return files, nil
}

// readList replaces the contents of list with p's list of paths.
func (d dpkg) readList(list *bytes.Buffer, p Package) error {
	// Only a package that can be installed for several architectures at once
	// has the architecture in its list's name.
	f, err := os.Open(filepath.Join(d.dir, "info", p.Name+":"+p.Arch+".list"))
	if errors.Is(err, fs.ErrNotExist) {
		f, err = os.Open(filepath.Join(d.dir, "info", p.Name+".list"))
	}
	if err != nil {
		return err
	}
	defer f.Close()
	list.Reset()
	_, err = list.ReadFrom(f)
	return err
}
