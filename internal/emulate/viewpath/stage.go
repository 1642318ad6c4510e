// Package viewpath finds and builds the way from a file's format to an application, a system and an emulator.
//
// Each stage of such a view-path is a package with a viewpath.toml at its top. The first is a
// system on a disk image. Each further one is a workflow that installs something on the one before.
package viewpath

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"example.org/reprise/internal/emulate/media"
	"example.org/reprise/internal/emulate/qemu"
	"example.org/reprise/internal/emulate/workflow"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/tomlfile"
)

const (
	// Collection holds the stages among which a format is looked for.
	Collection = "viewpath"
	// Manifest is the file that makes a package a stage.
	Manifest = "viewpath.toml"
)

// Stage is a system, or one installation.
type Stage struct {
	Description string       `toml:"description"`
	Opens       config.Texts `toml:"opens"` // PUIDs, MIME types, families and .extensions
	View        string       `toml:"view"`  // a workflow that opens a file for a person

	Disk string `toml:"disk"`
	qemu.Settings

	On      config.Texts `toml:"on"` // any one of these stages
	Install string       `toml:"install"`

	Version repo.Version `toml:"-"`
	files   fs.FS
	where   string
}

// ReadStage reads the manifest of a folder or package, which messages call where.
func ReadStage(files fs.FS, where string) (*Stage, error) {
	text, err := workflow.ReadText(files, Manifest, where)
	if err != nil {
		return nil, err
	}
	sections, err := tomlfile.Sections(where+"/"+Manifest, text, "give each key once, and no tables")
	if err != nil {
		return nil, err
	}
	if len(sections) > 1 {
		return nil, sections[1].Fail(errors.New("this file has no tables: remove the line"))
	}
	s := &Stage{files: files, where: where}
	if err := tomlfile.Decode(sections[0], s); err != nil {
		return nil, err
	}
	return s, sections[0].Fail(s.checkKeys())
}

func (s *Stage) checkKeys() error {
	if err := cmp.Or(workflow.Local(s.files, &s.Disk), workflow.Local(s.files, &s.Install), workflow.Local(s.files, &s.View)); err != nil {
		return err
	}
	hardware := s.Emulator + s.Machine + s.CPU + s.VGA + s.Bus + s.Clock + string(s.Boot)
	switch system := s.Disk != ""; {
	case system && len(s.On) == 0 && s.Install == "":
		return s.Check()
	case system || len(s.On) == 0 || s.Install == "" || hardware != "" || s.Memory != 0 || s.Tablet || s.Drives != nil:
		return errors.New("give either disk and emulator with its settings, for a system; or on and install, for an installation")
	}
	return nil
}

// CheckFolder checks the stage in a folder of this machine, with its workflows and its disk, and returns its description.
func CheckFolder(dir string) (description string, err error) {
	root, err := os.OpenRoot(dir) // a link that leads out of it would be dead in the package
	if err != nil {
		return "", err
	}
	defer root.Close()
	s, err := ReadStage(root.FS(), filepath.Clean(dir))
	if err != nil {
		return "", err
	}
	return s.Description, s.checkFiles()
}

func (s *Stage) checkFiles() error {
	for _, file := range []string{s.Install, s.View} {
		if _, err := s.workflow(file); err != nil {
			return err
		}
	}
	if s.Disk == "" {
		return nil
	}
	_, _, err := s.inspectDisk()
	return err
}

// workflow returns nil if file is empty.
func (s *Stage) workflow(file string) (*workflow.Workflow, error) {
	if file == "" {
		return nil, nil
	}
	return workflow.OpenIn(s.files, file, s.where)
}

// ViewWorkflow returns the steps that open a file for a person. There may be none.
func (s *Stage) ViewWorkflow() (*workflow.Workflow, error) {
	if s.View == "" {
		return &workflow.Workflow{Name: s.where, Folder: s.files}, nil
	}
	return s.workflow(s.View)
}

// inspectDisk returns the format of a system's image, and the drive in which it starts.
func (s *Stage) inspectDisk() (format string, drive media.Kind, err error) {
	f, err := s.files.Open(s.Disk)
	if err != nil {
		return "", "", err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return "", "", err
	}
	head, err := io.ReadAll(io.LimitReader(f, int64(qemu.HeadSize)))
	if err == nil {
		format, err = qemu.FormatOf(bytes.NewReader(head))
	}
	if err != nil {
		return "", "", fmt.Errorf("%s/%s: %w", s.where, s.Disk, err)
	}
	return format, cmp.Or(s.Boot, qemu.DriveOf(head, info.Size())), nil
}
