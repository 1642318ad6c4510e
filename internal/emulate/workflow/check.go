package workflow

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"maps"
	"path"
	"slices"
	"strings"

	"example.org/reprise/internal/emulate/media"
	"example.org/reprise/internal/emulate/vnc"
	"example.org/reprise/internal/text/tomlfile"
)

// action is a key that makes a step, and the keys that may go with it.
type action struct{ key, companions string }

const branch = "[[step.case]]"

var actions = []action{
	{"wait", "regions masks tolerance timeout else"}, {branch, "timeout else"}, {"off", "timeout"},
	{"type", ""}, {"key", "times"}, {"move", ""}, {"click", "button times with"}, {"drag", "button with"},
	{"insert", "from"}, {"eject", ""}, {"checkpoint", "retries"}, {"goto", "if is"}, {"fail", ""},
}

func (w *Workflow) checkHeader() error {
	if w.OutputMedium == media.ISO {
		return errors.New("a guest cannot write to an iso, so output_medium is floppy or disk")
	}
	if w.Input != "" && (w.Input != path.Base(w.Input) || strings.Trim(w.Input, "./") == "" || strings.ContainsAny(w.Input, "\\\n\r")) {
		return errors.New(`input is a name without a folder, such as "INPUT.TXT"`)
	}
	for _, pattern := range w.Outputs {
		if _, err := path.Match(pattern, ""); err != nil {
			return fmt.Errorf("the output %q is not a pattern", pattern)
		}
	}
	return cmp.Or(Local(w.Folder, &w.Files), w.check())
}

func (l *Leeway) check() error {
	if t := l.Tolerance; t != nil && !(*t >= 0 && *t < 100) {
		return errors.New("tolerance is a percentage of a region's pixels, from 0 and below 100")
	}
	return checkRects(l.Masks, image.Rect(0, 0, vnc.MaxSide, vnc.MaxSide))
}

func checkRects(rects []Rect, screen image.Rectangle) error {
	for _, r := range rects {
		if slices.Min(r[:]) < 0 || slices.Max(r[:]) > vnc.MaxSide || r[2] == 0 || r[3] == 0 || !r.rectangle().In(screen) {
			return fmt.Errorf("%v is not x, y, width and height within a screen of %d×%d", r, screen.Dx(), screen.Dy())
		}
	}
	return nil
}

func (w *Workflow) checkSight(s *Sight) error {
	if err := cmp.Or(Local(w.Folder, &s.Wait), s.check()); err != nil {
		return err
	}
	e, err := w.expect(s)
	if err != nil {
		return err
	}
	if err := checkRects(s.Regions, e.picture.Rect); err != nil {
		return err
	}
	regions := rectangles(s.Regions)
	if len(regions) == 0 {
		regions = append(regions, e.picture.Rect)
	}
	for _, r := range regions {
		if _, compared := e.count(e.picture, r); compared == 0 {
			return fmt.Errorf("the masks cover all of the region %v, so any screen would match", rectOf(r))
		}
	}
	return nil
}

func checkKeys(s *Step, section tomlfile.Section) error {
	var keys, names []string
	for _, statement := range section.Keys {
		keys = append(keys, statement.Key())
	}
	if len(s.Cases) > 0 {
		keys = append(keys, branch)
	}
	for _, a := range actions {
		names = append(names, a.key)
		if !slices.Contains(keys, a.key) {
			continue
		}
		for _, key := range keys {
			if key != a.key && key != "label" && !slices.Contains(strings.Fields(a.companions), key) {
				return fmt.Errorf("%s does not go with %s: a step does one thing, so start another with [[step]]", key, a.key)
			}
		}
		return nil
	}
	return fmt.Errorf("the step does nothing: give it one of %s", strings.Join(names, ", "))
}

func (w *Workflow) checkStep(s *Step, section tomlfile.Section) error {
	if err := cmp.Or(checkKeys(s, section), s.checkInput(), s.check(), Local(w.Folder, &s.From), w.checkLabels(s)); err != nil {
		return err
	}
	switch {
	case s.Insert == media.Disk || s.Eject == media.Disk:
		return errDiskStays
	case s.Insert != "" && s.From == "" && s.Insert != w.In() && s.Insert != w.Out():
		return fmt.Errorf("the workflow has no %s of its own: give from, or set medium", s.Insert)
	case s.Retries != nil && (*s.Retries < 0 || *s.Retries > maxRetries):
		return fmt.Errorf("retries is from 0 to %d", maxRetries)
	case s.Wait != "":
		return w.checkSight(&s.Sight)
	}
	params := maps.Clone(w.Params)
	for _, name := range builtInParams {
		params[name] = ""
	}
	_, err := expand(s.Type+" "+s.If+" "+s.Fail, params)
	return err
}

func (s *Step) checkInput() error {
	for _, keys := range []string{s.Key, s.With} {
		if _, err := vnc.ParseKeys(keys); keys != "" && err != nil {
			return err
		}
	}
	if s.Button = strings.ToLower(s.Button); s.Button != "" && !slices.Contains(buttons, s.Button) {
		return fmt.Errorf("button is one of %s", strings.Join(buttons, ", "))
	}
	for _, p := range s.points() {
		if slices.Min(p[:]) < 0 || slices.Max(p[:]) >= vnc.MaxSide {
			return fmt.Errorf("%v is outside any screen", p)
		}
	}
	switch {
	case s.Drag != nil && len(s.Drag) < 2:
		return errors.New("a drag needs at least two points, as in [[10, 10], [50, 80]]")
	case s.Times < 0 || s.Times > 1000:
		return errors.New("times is from 1 to 1000")
	}
	return checkTypeable(s.Type)
}

func (s *Step) points() []Point {
	for _, p := range []*Point{s.Move, s.Click} {
		if p != nil {
			return []Point{*p}
		}
	}
	return s.Drag
}

func (w *Workflow) checkLabels(s *Step) error {
	if s.Label != "" && (strings.EqualFold(s.Label, end) || &w.Steps[w.find(s.Label)] != s) {
		return fmt.Errorf("the label %q is taken", s.Label)
	}
	targets := []string{s.Goto, s.Else}
	for _, c := range s.Cases {
		targets = append(targets, c.Goto)
	}
	for _, label := range targets {
		if label != "" && w.find(label) < 0 {
			return fmt.Errorf(`no step has label = %q; "end" is the end`, label)
		}
	}
	return nil
}

// find returns the place of the step with a label, or -1.
func (w *Workflow) find(label string) int {
	if strings.EqualFold(label, end) {
		return len(w.Steps)
	}
	return slices.IndexFunc(w.Steps, func(s Step) bool { return strings.EqualFold(s.Label, label) })
}
