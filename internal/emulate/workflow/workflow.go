// Package workflow records what a person does at a screen, and does it again, waiting
// on the screen and never on the clock. docs/workflows.md describes the file.
package workflow

import (
	"errors"
	"fmt"
	"image"
	"io/fs"
	"strings"
	"time"

	"example.org/reprise/internal/emulate/media"
	"example.org/reprise/internal/preserve/config"
)

// Limits and defaults.
const (
	maxFile       = 4 << 20
	maxSections   = 10_000  // steps and cases
	maxStepsTaken = 100_000 // in one replay, which ends a loop
	maxRetries    = 100

	usualTolerance = 5.0
	usualTimeout   = 2 * time.Minute
)

// Workflow is a file of steps, with the pictures and folders beside it.
type Workflow struct {
	Header
	Params map[string]string // with their defaults
	Steps  []Step

	Name   string // of the file, for messages
	Folder fs.FS  // where it lies
}

// Header is the keys at the top of the file.
type Header struct {
	Description string `toml:"description"`
	ViewPath    string `toml:"viewpath"`

	Medium       media.Kind   `toml:"medium"`        // on which files go in
	OutputMedium media.Kind   `toml:"output_medium"` // and come out
	Input        string       `toml:"input"`         // the guest's name for the file that is given
	Files        string       `toml:"files"`         // a folder that goes on the medium too
	Outputs      config.Texts `toml:"outputs"`       // patterns, each of which has to match a file that the guest wrote

	Leeway
}

// Leeway is how far the screen may stray. At the top of the file it is the default for each step.
type Leeway struct {
	Tolerance *float64    `toml:"tolerance"` // in percent of a region's pixels
	Timeout   config.Span `toml:"timeout"`
	Masks     []Rect      `toml:"masks"`
}

// Sight is a synchronisation point.
type Sight struct {
	Wait    string `toml:"wait"`    // a PNG of the whole screen
	Regions []Rect `toml:"regions"` // each has to match; none means the whole screen, as in whole.go
	Leeway
}

// Case is one of the sights that a branch waits for.
type Case struct {
	Sight
	Goto string `toml:"goto"`
}

// Step does one thing.
type Step struct {
	Label string `toml:"label"`

	Sight
	Cases []Case `toml:"-"`
	Else  string `toml:"else"` // where to go on after a time-out

	Type string `toml:"type"`
	Key  string `toml:"key"`

	Move   *Point  `toml:"move"`
	Click  *Point  `toml:"click"`
	Drag   []Point `toml:"drag"`
	Button string  `toml:"button"`
	Times  int     `toml:"times"` // of a key or a click
	With   string  `toml:"with"`  // keys that are held meanwhile

	Insert media.Kind `toml:"insert"`
	From   string     `toml:"from"` // a folder or an image; without it, the workflow's own medium
	Eject  media.Kind `toml:"eject"`

	Checkpoint bool `toml:"checkpoint"`
	Retries    *int `toml:"retries"`

	Goto string `toml:"goto"`
	If   string `toml:"if"`
	Is   string `toml:"is"`
	Fail string `toml:"fail"`
	Off  bool   `toml:"off"` // wait until the guest has switched off

	line int
}

// end is the label after the last step.
const end = "end"

// Point is x and y.
type Point [2]int

func (p Point) point() image.Point { return image.Pt(p[0], p[1]) }

// Rect is x, y, width and height.
type Rect [4]int

// ParseRect reads X,Y,WIDTH,HEIGHT.
func ParseRect(text string) (r Rect, err error) {
	if _, err := fmt.Sscanf(strings.ReplaceAll(text, " ", "")+".", "%d,%d,%d,%d.", &r[0], &r[1], &r[2], &r[3]); err != nil {
		return r, fmt.Errorf("%s is not X,Y,WIDTH,HEIGHT", text)
	}
	return r, nil
}

func (r Rect) rectangle() image.Rectangle { return image.Rect(r[0], r[1], r[0]+r[2], r[1]+r[3]) }

func rectOf(r image.Rectangle) Rect { return Rect{r.Min.X, r.Min.Y, r.Dx(), r.Dy()} }

// buttons are in the order of their bits.
var buttons = []string{"left", "middle", "right", "wheel-up", "wheel-down"}

// ErrNeedsEmulator means that a step cannot be done with only a VNC server.
var ErrNeedsEmulator = errors.New("this step needs an emulator")

var errDiskStays = errors.New("a disk cannot be changed while the machine runs")

// In returns the medium on which files go in.
func (h *Header) In() media.Kind {
	if h.Medium == "" {
		return media.Floppy
	}
	return h.Medium
}

// Out returns the medium on which files come out.
func (h *Header) Out() media.Kind {
	switch {
	case h.OutputMedium != "":
		return h.OutputMedium
	case h.In() == media.ISO:
		return media.Floppy
	}
	return h.In()
}

// InsertsLater reports whether a drive starts empty: the first step that deals with it puts a medium in.
func (w *Workflow) InsertsLater(drive media.Kind) bool {
	for _, s := range w.Steps {
		if s.Eject == drive || s.Insert == drive {
			return s.Insert == drive && s.From == ""
		}
	}
	return false
}

// Paths returns the files and folders beside the workflow that it uses.
func (w *Workflow) Paths() (paths []string) {
	seen := map[string]bool{"": true}
	add := func(path string) {
		if !seen[path] {
			seen[path], paths = true, append(paths, path)
		}
	}
	add(w.Files)
	for _, s := range w.Steps {
		add(s.Wait)
		add(s.From)
		for _, c := range s.Cases {
			add(c.Wait)
		}
	}
	return paths
}
