package repo

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"
)

const (
	settingsRole, settingsFile = "settings", "settings.json"
	maxSettingsSize            = 1 << 20
)

// Settings say how a package is to be run again and checked. They are kept in a part.
type Settings struct {
	// Tolerance is the largest relative difference at which two numbers count as equal.
	Tolerance float64 `json:"tolerance,omitempty"`
	// Seeds are those of the pinned runs, by the run's number from 1.
	Seeds map[int]Hash `json:"seeds,omitempty"`
	// Inherited is by the run's number too.
	Inherited map[int]Inherited `json:"inherited,omitempty"`
	// DefaultModes stand for the default ACLs of the directories in which the runs made files.
	DefaultModes []DefaultMode `json:"default_modes,omitempty"`
	// OtherOwners says that an output belongs to another user or group than its run did.
	OtherOwners bool `json:"other_owners,omitempty"`
	// Drivers are the inputs that belong to a GPU's driver, and so to the recording host.
	Drivers []DriverFile `json:"drivers,omitempty"`
	// Job is nil unless the runs are the ranks of one.
	Job *Job `json:"job,omitempty"`
}

// Inherited is what a run got from its parent, beside what [Run] holds.
type Inherited struct {
	Ignored []int    `json:"ignored,omitempty"` // signals
	Blocked []int    `json:"blocked,omitempty"`
	Groups  []uint32 `json:"groups,omitempty"` // the supplementary ones
}

// DriverFile is a library or program of a GPU's driver. Name is what it is asked for by, such as libcuda.so.1.
type DriverFile struct {
	Path String `json:"path"`
	Name String `json:"name"`
}

// DefaultMode says that what is made in Dir gets at most Mode, whatever the umask.
type DefaultMode struct {
	Dir  String `json:"dir"`
	Mode Mode   `json:"mode"`
}

func isSettings(p Part) bool { return p.Role == settingsRole }

// Settings returns those of p. Most packages have none.
func (a *Archive) Settings(ctx context.Context, p *Package) (s Settings, err error) {
	i := slices.IndexFunc(p.Parts, isSettings)
	if i < 0 {
		return s, nil
	}
	var data []byte
	e, _, err := a.Resolve(ctx, &p.Parts[i].Tree.Root, "/"+settingsFile, false)
	if err == nil {
		data, err = a.ReadAll(ctx, &e.Content, maxSettingsSize)
	}
	if err == nil {
		err = json.Unmarshal(data, &s)
	}
	if err != nil {
		return s, fmt.Errorf("the package's settings: %w", err)
	}
	return s, nil
}

// PutSettings gives p these settings in place of its own.
func (w *Writer) PutSettings(ctx context.Context, p *Package, s Settings) error {
	p.Parts = slices.DeleteFunc(slices.Clone(p.Parts), isSettings)
	data, err := json.Marshal(s)
	if err != nil || string(data) == "{}" {
		return err
	}
	content, err := w.Put(ctx, bytes.NewReader(append(data, '\n')))
	if err != nil {
		return err
	}
	file := &Node{Entry: Entry{Name: settingsFile, Type: TypeFile, Mode: 0o644, Content: content}}
	tree, err := w.PutTree(&Node{Entry: Entry{Type: TypeDir, Mode: 0o755}, Children: []*Node{file}})
	p.Parts = append(p.Parts, Part{settingsRole, tree})
	return err
}
