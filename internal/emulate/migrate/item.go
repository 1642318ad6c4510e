package migrate

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path"
	"path/filepath"
	"slices"

	"example.org/reprise/internal/emulate/viewpath"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// An item's folder holds the original while it is needed, the outputs, and once it has succeeded, the item itself.

func (i *Item) in() string   { return filepath.Join(i.dir, "in", path.Base(string(i.Path))) }
func (i *Item) out() string  { return filepath.Join(i.dir, "out") }
func (i *Item) mark() string { return filepath.Join(i.dir, "done.json") }

// Pictures returns the folder with the screen of the item's failure, or nothing.
func (i *Item) Pictures() string {
	dir := filepath.Join(i.out(), viewpath.FailureDir)
	if _, err := os.Stat(dir); err != nil || i.Error == "" {
		return ""
	}
	return dir
}

// prepare clears away an earlier attempt, and extracts the original.
func (m *Migration) prepare(ctx context.Context, i *Item) error {
	if err := errors.Join(os.RemoveAll(i.dir), os.MkdirAll(filepath.Dir(i.in()), 0o777)); err != nil {
		return err
	}
	f, err := os.Create(i.in())
	if err != nil {
		return err
	}
	return errors.Join(m.Archive.Copy(ctx, f, &i.content), f.Close())
}

func (m *Migration) describe(i *Item, name string) (File, error) {
	path := filepath.Join(i.out(), name)
	found, err := m.Identifier.File(path)
	if err != nil {
		return File{}, err
	}
	sum, err := hashFile(path)
	return File{repo.String(name), found.Size, sum, found.Format}, err
}

func hashFile(path string) (repo.Hash, error) {
	f, err := os.Open(path)
	if err != nil {
		return repo.Hash{}, err
	}
	defer f.Close()
	return layout.SumOf(f)
}

// settle notes how an attempt has ended.
func (m *Migration) settle(i *Item, o viewpath.Outcome) {
	i.Seconds, i.Retries, i.Error = o.Seconds, o.Retries, o.Error
	if i.Error == "" {
		if err := m.keep(i, o.Outputs); err != nil {
			i.Outputs, i.Error = []File{}, err.Error()
		}
	}
	_ = os.RemoveAll(filepath.Dir(i.in())) // it only takes room
	m.reporting.Lock()
	defer m.reporting.Unlock()
	m.Done(i)
}

func (m *Migration) keep(i *Item, outputs []string) error {
	if len(outputs) == 0 {
		return errors.New("the workflow has ended, and the guest has written no file")
	}
	for _, name := range outputs {
		f, err := m.describe(i, name)
		if err != nil {
			return err
		}
		i.Outputs = append(i.Outputs, f)
	}
	data, err := json.Marshal(i)
	return errors.Join(err, os.WriteFile(i.mark(), data, 0o666))
}

// resume takes up what an earlier run has finished. The outputs are read again, since a power cut may have come before their sync.
func (m *Migration) resume(i *Item) bool {
	var done Item
	data, _ := os.ReadFile(i.mark())
	if json.Unmarshal(data, &done) != nil || len(done.Outputs) == 0 || slices.ContainsFunc(done.Outputs, func(f File) bool {
		now, err := m.describe(i, string(f.Path))
		return err != nil || now.SHA256 != f.SHA256
	}) {
		return false
	}
	i.Seconds, i.Retries, i.Outputs = done.Seconds, done.Retries, done.Outputs
	return true
}
