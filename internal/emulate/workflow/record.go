package workflow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"example.org/reprise/internal/emulate/media"
	"example.org/reprise/internal/emulate/vnc"
)

// maxEarlier is how many of the screens since the last input are remembered.
const maxEarlier = 24

// Recorder turns what a person does in a viewer into steps, and passes it on as a replay would. It is a [vnc.Input].
type Recorder struct {
	file    string
	screen  *vnc.Client
	machine Machine // may be nil
	values  map[string]string

	mu       sync.Mutex
	workflow *Workflow
	earlier  []*image.RGBA // the screens since the last input, oldest first
	pictures int
	keyboard keyboard
	mouse    mouse
	err      error
}

// New returns a workflow with no steps, which is to be saved as file.
func New(file string, h Header, params map[string]string) (*Workflow, error) {
	for _, path := range []string{file, picturesOf(file)} {
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("%s is there already: remove it, or record under another name", path)
		}
	}
	w := &Workflow{Header: h, Params: params, Name: file, Folder: os.DirFS(filepath.Dir(file))}
	return w, cmp.Or(os.MkdirAll(filepath.Dir(file), 0o777), w.checkHeader())
}

func picturesOf(file string) string { return strings.TrimSuffix(file, ".toml") + ".pictures" }

// NewRecorder starts to watch the screen, until ctx ends.
func NewRecorder(ctx context.Context, w *Workflow, screen *vnc.Client, m Machine) *Recorder {
	r := &Recorder{file: w.Name, screen: screen, machine: m, workflow: w, values: maps.Clone(w.Params), earlier: []*image.RGBA{screen.Frame().RGBA}}
	go func() {
		for frame := screen.Frame(); ; frame = r.remember() {
			select {
			case <-frame.Stale:
			case <-ctx.Done():
				return
			}
		}
	}()
	return r
}

func (r *Recorder) view(picture *image.RGBA) *expectation {
	return &expectation{picture: picture, masks: rectangles(r.workflow.Masks), tolerance: usualTolerance}
}

func (r *Recorder) remember() vnc.Frame {
	r.mu.Lock()
	defer r.mu.Unlock()
	frame := r.screen.Frame()
	if !r.view(frame.RGBA).resembles(r.earlier[len(r.earlier)-1]) {
		if r.earlier = append(r.earlier, frame.RGBA); len(r.earlier) > maxEarlier {
			r.earlier = slices.Delete(r.earlier, maxEarlier/3, maxEarlier/3+1)
		}
	}
	return frame
}

// add appends a step. What the screen shows from now on is its effect.
func (r *Recorder) add(s Step) {
	r.workflow.Steps = append(r.workflow.Steps, s)
	r.acted()
}

func (r *Recorder) acted() { r.earlier = []*image.RGBA{r.screen.Frame().RGBA} }

func (r *Recorder) last() *Step {
	if n := len(r.workflow.Steps); n > 0 {
		return &r.workflow.Steps[n-1]
	}
	return &Step{}
}

// synchronise adds a wait for what the person sees, if that has changed since their last input.
// clicking says that the next step moves the pointer itself.
func (r *Recorder) synchronise(clicking bool) {
	e := r.view(r.screen.Frame().RGBA)
	e.tellApart(r.earlier)
	if m := &r.mouse; m.moved && (len(e.regions) > 0 || !clicking) {
		r.add(Step{Move: new(m.at)}) // first, since what it hovers over may show
	}
	r.mouse.moved = false
	if len(e.regions) == 0 {
		return
	}
	r.pictures++
	dir := picturesOf(r.file)
	s := Sight{Wait: fmt.Sprintf("%s/%03d.png", filepath.Base(dir), r.pictures)}
	for _, region := range e.regions {
		s.Regions = append(s.Regions, rectOf(region))
	}
	r.err = cmp.Or(r.err, savePicture(filepath.Join(filepath.Dir(dir), s.Wait), e.picture))
	r.add(Step{Sight: s})
	r.err = cmp.Or(r.err, r.save()) // so that a crash loses little
}

func (r *Recorder) save() error {
	w := *r.workflow
	w.Steps = slices.Clone(w.Steps)
	for i := range w.Steps {
		w.Steps[i].Type = abstract(w.Steps[i].Type, r.values)
	}
	return os.WriteFile(r.file, w.encode(), 0o666)
}

// Commands is what [Recorder.Command] takes.
const Commands = "wait, checkpoint, insert floppy|iso [PATH], eject floppy|iso"

// Command does, and records, something that cannot be done in a viewer.
func (r *Recorder) Command(ctx context.Context, line string) (err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	var s Step
	verb, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
	drive, from, _ := strings.Cut(strings.TrimSpace(rest), " ")
	switch strings.ToLower(verb) {
	case "wait":
		r.synchronise(false)
		return nil
	case "checkpoint":
		s.Checkpoint = true
	case "insert":
		s.From = from
		err = cmp.Or(s.Insert.UnmarshalText([]byte(drive)), Local(r.workflow.Folder, &s.From))
	case "eject":
		err = s.Eject.UnmarshalText([]byte(drive))
	default:
		err = errors.New("the commands are: " + Commands)
	}
	if err != nil {
		return err
	}
	r.synchronise(false)
	if err := r.changeMedium(ctx, &s); err != nil {
		return err
	}
	r.add(s)
	return nil
}

func (r *Recorder) changeMedium(ctx context.Context, s *Step) error {
	switch {
	case s.Checkpoint:
		return nil
	case r.machine == nil:
		return ErrNeedsEmulator
	case s.Insert == media.Disk || s.Eject == media.Disk:
		return errDiskStays
	case s.Insert != "":
		return r.machine.Insert(ctx, s.Insert, s.From)
	}
	return r.machine.Eject(ctx, s.Eject)
}

// Finish adds a wait for the last screen, or for the guest to be off, and saves the workflow. It returns the number of steps.
func (r *Recorder) Finish(off bool) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if off {
		r.add(Step{Off: true})
	} else {
		r.mouse.moved = false // it was on its way out of the window
		r.synchronise(false)
	}
	if len(r.workflow.Steps) == 0 {
		return 0, errors.New("nothing happened, so no workflow is saved")
	}
	return len(r.workflow.Steps), cmp.Or(r.save(), r.err)
}
