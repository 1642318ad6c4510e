package migrate

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"example.org/reprise/internal/emulate/viewpath"
	"example.org/reprise/internal/identify"
	"example.org/reprise/internal/repo"
)

// The parts of a result, beside the converted files in its rootfs.
const (
	recordPart   = "migration"
	recordFile   = "migration.json"
	workflowPart = "workflow"

	maxRecord = 1 << 30
)

// Record says where the files of a result have come from.
type Record struct {
	Source   Reference         `json:"source"`
	Workflow string            `json:"workflow"` // its file in the part of that name
	Params   map[string]string `json:"params"`
	ViewPath []Reference       `json:"viewpath"` // the system first
	Emulator string            `json:"emulator"`
	Items    []Item            `json:"files"`
}

// Reference names a package.
type Reference struct {
	Name repo.Name `json:"name"`
	ID   repo.Hash `json:"id"`
}

// File is an original, or something that was made of it.
type File struct {
	Path   repo.String     `json:"path"`
	Size   int64           `json:"size"`
	SHA256 repo.Hash       `json:"sha256"`
	Format identify.Format `json:"format"`
}

// Item is the migration of one file.
type Item struct {
	File
	Seconds float64 `json:"seconds"` // from starting the machine to reading its medium
	Retries int     `json:"retries"`
	Outputs []File  `json:"outputs"` // their paths are within the folder that has the original's path
	Error   string  `json:"error,omitempty"`

	content repo.Content
	dir     string
}

// Failed counts the files that were not converted.
func (r *Record) Failed() (n int) {
	for _, item := range r.Items {
		if item.Error != "" {
			n++
		}
	}
	return n
}

// RecordOf returns the record in p, or nil if p is no result of a migration.
func RecordOf(ctx context.Context, ar *repo.Archive, p *repo.Package) (*Record, error) {
	for _, part := range p.Parts {
		if part.Role != recordPart {
			continue
		}
		e, _, err := ar.Resolve(ctx, &part.Tree.Root, "/"+recordFile, true)
		if err != nil {
			return nil, err
		}
		data, err := ar.ReadAll(ctx, &e.Content, maxRecord)
		if err != nil {
			return nil, err
		}
		r := &Record{}
		return r, json.Unmarshal(data, r)
	}
	return nil, nil
}

// Package stores what the migration has made, and returns the package for the caller to name.
func (m *Migration) Package(ctx context.Context, w *repo.Writer) (*repo.Package, error) {
	top := filepath.Join(m.dir, "package")
	if err := m.layOut(top); err != nil {
		return nil, err
	}
	p := &repo.Package{Parts: []repo.Part{{Role: recordPart}, {Role: workflowPart}},
		Description: repo.String(fmt.Sprintf("%s, migrated by %s on %s", m.Record.Source.Name, m.Record.Workflow, m.Path))}
	var errs [3]error
	p.Inputs, errs[0] = w.PutFolder(ctx, top+"/rootfs", nil)
	p.Parts[0].Tree, errs[1] = w.PutFolder(ctx, top+"/"+recordPart, nil)
	p.Parts[1].Tree, errs[2] = w.PutFolder(ctx, m.dir+"/"+workflowPart, nil)
	return p, errors.Join(errs[:]...)
}

func (m *Migration) layOut(top string) error {
	data, err := json.MarshalIndent(m.Record, "", "  ")
	err = errors.Join(err, os.RemoveAll(top), os.MkdirAll(top+"/rootfs", 0o777), os.Mkdir(top+"/"+recordPart, 0o777),
		os.WriteFile(filepath.Join(top, recordPart, recordFile), append(data, '\n'), 0o666))
	for i := 0; i < len(m.Record.Items) && err == nil; i++ {
		item := &m.Record.Items[i]
		out := os.DirFS(item.out())
		if item.Pictures() != "" {
			err = viewpath.CopyOut(out, viewpath.FailureDir, filepath.Join(top, recordPart, "failures", string(item.Path)))
		}
		for _, f := range item.Outputs {
			err = errors.Join(err, viewpath.CopyOut(out, string(f.Path), filepath.Join(top, "rootfs", string(item.Path), string(f.Path))))
		}
	}
	return err
}
