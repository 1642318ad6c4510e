// Package migrate applies one workflow to many files, each on a fresh machine, and keeps the results as a package.
package migrate

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/emulate/viewpath"
	"example.org/reprise/internal/emulate/workflow"
	"example.org/reprise/internal/host/flock"
	"example.org/reprise/internal/host/slurm"
	"example.org/reprise/internal/identify"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// Migration is a piece of work. The caller fills in the first group of fields, and then calls Begin.
type Migration struct {
	Archive    *repo.Archive
	Name       repo.Name // of the result
	Workflow   *workflow.Workflow
	Params     map[string]string
	Identifier identify.Identifier
	Notify     func(string)
	Done       func(*Item) // is told of each attempt, one at a time

	Source repo.Version
	Path   viewpath.Path
	Record Record

	hold      *repo.Hold
	catalogue *viewpath.Catalogue
	dir       string
	lock      *os.File
	pending   []*Item
	reporting sync.Mutex
}

// Original is a file of the source.
type Original struct {
	identify.File
	Content repo.Content
}

// Originals returns the files under root that have one of the given formats, or with none all of them.
func Originals(ctx context.Context, ar *repo.Archive, root *repo.Entry, id identify.Identifier, formats []string) (all []Original, err error) {
	err = ar.Walk(ctx, root, func(path string, e *repo.Entry) error {
		if e.Type != repo.TypeFile || e.MetadataOnly() {
			return nil
		}
		// One that cannot be read stays in, to fail by itself.
		f := id.Stored(ctx, ar, strings.TrimPrefix(path, "/"), e)
		if len(formats) == 0 || f.Error != "" || slices.ContainsFunc(formats, func(kind string) bool { return f.Is(kind, path) }) {
			all = append(all, Original{f, e.Content})
		}
		return nil
	})
	slices.SortFunc(all, func(a, b Original) int { return strings.Compare(string(a.Path), string(b.Path)) })
	if err == nil && len(all) == 0 {
		err = errors.New("there is no file to migrate")
	}
	return all, err
}

// takeUp claims a work folder under base, and takes up what the same migration has left there.
func (m *Migration) takeUp(base string, originals []Original) error {
	m.Record = Record{Source: Reference{m.Source.Name, m.Source.ID}, Workflow: filepath.Base(m.Workflow.Name), Params: m.Params, Emulator: m.Path[0].Emulator}
	for _, s := range m.Path {
		m.Record.ViewPath = append(m.Record.ViewPath, Reference{s.Version.Name, s.Version.ID})
	}
	if err := m.claim(base); err != nil {
		return err
	}
	// A result names one workflow, so an edit of that starts every file anew.
	method, err := m.freezeWorkflow()
	if err != nil {
		return err
	}
	m.Record.Items = make([]Item, len(originals))
	for n, f := range originals {
		i := &m.Record.Items[n]
		*i = Item{File: File{f.Path, f.Size, f.SHA256, f.Format}, Outputs: []File{}, content: f.Content}
		i.dir = filepath.Join(m.dir, "files", layout.Seal(fmt.Append(nil, method, f.SHA256, f.Path)))
		if !m.resume(i) {
			m.pending = append(m.pending, i)
		}
	}
	return nil
}

func (m *Migration) claim(base string) (err error) {
	m.dir, err = filepath.Abs(filepath.Join(base, "reprise-migration."+m.Name.Name+"."+layout.Seal([]byte(m.Archive.Dir() + m.Name.String()))[:8]))
	if err != nil {
		return err
	}
	if err := os.MkdirAll(m.dir, 0o700); err != nil {
		return err
	}
	if m.lock, err = os.OpenFile(m.dir+"/lock", os.O_RDWR|os.O_CREATE, 0o600); err == nil && errors.Is(flock.Try(m.lock), unix.EWOULDBLOCK) {
		err = fmt.Errorf("another process is migrating to %s", m.Name)
	}
	return err
}

// freezeWorkflow copies the workflow into the work folder, and returns a hash of all that decides a result.
func (m *Migration) freezeWorkflow() (layout.Hash, error) {
	dir := filepath.Join(m.dir, workflowPart)
	method := fmt.Append(nil, m.Record.ViewPath, m.Params)
	err := os.RemoveAll(dir)
	for _, path := range slices.Sorted(slices.Values(append(m.Workflow.Paths(), m.Record.Workflow))) {
		if _, absent := os.Stat(filepath.Join(dir, path)); err == nil && absent != nil { // else it came with its folder
			err = viewpath.CopyOut(m.Workflow.Folder, path, filepath.Join(dir, path))
		}
	}
	if err != nil {
		return layout.Hash{}, err
	}
	m.Workflow.Folder = os.DirFS(dir)
	err = filepath.WalkDir(dir, func(path string, e os.DirEntry, err error) error {
		if err != nil || e.IsDir() {
			return err
		}
		sum, err := hashFile(path)
		method = fmt.Append(method, path, sum)
		return err
	})
	return layout.Sum(method), err
}

// Close releases the packages and the work folder. With tidy it also removes that.
func (m *Migration) Close(tidy bool) {
	if tidy {
		_ = os.RemoveAll(m.dir) // it only takes room
	}
	m.lock.Close()
	m.catalogue.Close()
	m.hold.Close()
}

// Run converts the files that are still to do, so many at a time. One's failure is in its item, and stops no other.
func (m *Migration) Run(ctx context.Context, parallel int) error {
	if _, err := m.Path.Build(ctx, m.Notify); err != nil {
		return err
	}
	var g errgroup.Group
	g.SetLimit(parallel)
	for _, i := range m.pending {
		g.Go(func() error {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			var o viewpath.Outcome
			if err := m.prepare(ctx, i); err != nil {
				o.Error = err.Error()
			} else {
				o = m.Path.Replay(ctx, m.Workflow, m.Params, i.in(), i.out(), func(text string) { m.Notify(string(i.Path) + ": " + text) })
			}
			if o.Error == "" || ctx.Err() == nil {
				m.settle(i, o)
			}
			return ctx.Err()
		})
	}
	return g.Wait()
}

// Spread is [Migration.Run] as a Slurm job array. The nodes build the view-path, and need the work folder.
func (m *Migration) Spread(ctx context.Context, job slurm.Array) error {
	var sent []*Item
	for _, i := range m.pending {
		if err := m.prepare(ctx, i); err != nil {
			m.settle(i, viewpath.Outcome{Error: err.Error()})
			continue
		}
		args := []string{"workflow", "play", filepath.Join(m.dir, workflowPart, m.Record.Workflow), "--json",
			"--archive", m.Archive.Dir(), "--viewpath", m.Path.Exactly(), "--file", i.in(), "--output", i.out()}
		for _, name := range slices.Sorted(maps.Keys(m.Params)) {
			args = append(args, "--param", name+"="+m.Params[name])
		}
		i.Error = "its Slurm task gave no result"
		sent, job.Tasks = append(sent, i), append(job.Tasks, args)
	}
	if len(sent) == 0 {
		return ctx.Err()
	}
	err := job.Run(ctx, func(task int, output []byte) bool {
		var o viewpath.Outcome
		ok := json.Unmarshal(output, &o) == nil
		if ok {
			m.settle(sent[task], o)
		}
		return ok
	})
	if errors.Is(err, slurm.ErrIncomplete) {
		m.Notify(err.Error())
		return nil
	}
	return err
}
