package emulate

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"example.org/reprise/internal/emulate/viewpath"
	"example.org/reprise/internal/emulate/vnc"
	"example.org/reprise/internal/emulate/workflow"
	"example.org/reprise/internal/identify"
)

// ErrNoMachine means that a session names no server, no view-path and no file.
var ErrNoMachine = errors.New("nothing says on which machine")

// Session is work at one screen: that of a VNC server, or else that of a fresh machine.
type Session struct {
	Server   string // as for [vnc.Dial]
	Password string // of that server, and for a viewer that comes over TCP

	Catalogue  *viewpath.Catalogue
	ViewPath   string   // the stage that the machine ends in; if empty, the workflow's, or one that opens File
	File       string   // that the guest is given; may be empty
	Signatures []string // DROID's files, for the format of File
	Output     string   // the folder for what the guest writes

	Params map[string]string
	Notify func(string) // is told of warnings and retries
	Report func(string) // is told what a person at the terminal needs to know
}

func (s *Session) reportf(format string, args ...any) { s.Report(fmt.Sprintf(format, args...)) }

// choose returns the session's view-path, else the named one, else the one for the format of the file.
func (s *Session) choose(ctx context.Context, named string) (viewpath.Path, error) {
	if name := cmp.Or(s.ViewPath, named); name != "" {
		return s.Catalogue.To(ctx, name)
	}
	if s.File == "" {
		return nil, ErrNoMachine
	}
	id, err := identify.New(s.Signatures...)
	if err != nil {
		return nil, err
	}
	found, err := id.File(s.File)
	if err != nil {
		return nil, err
	}
	return s.Catalogue.For(ctx, found)
}

// Play replays w. An error means that there was no machine to try it on, or that ctx has ended.
func (s *Session) Play(ctx context.Context, w *workflow.Workflow) (viewpath.Outcome, error) {
	if s.Server != "" {
		o := viewpath.Measure(s.Output, func(o *viewpath.Outcome) (err error) {
			o.Retries, err = s.playOnServer(ctx, w)
			return err
		})
		return o, ctx.Err()
	}
	p, err := s.choose(ctx, w.ViewPath)
	if err != nil {
		return viewpath.Outcome{}, err
	}
	o := p.Replay(ctx, w, s.Params, s.File, s.Output, s.Notify)
	return o, ctx.Err()
}

func (s *Session) playOnServer(ctx context.Context, w *workflow.Workflow) (retried int, err error) {
	values, err := w.Values(s.Params, "")
	if err != nil {
		return 0, err
	}
	screen, err := vnc.Dial(ctx, s.Server, s.Password)
	if err != nil {
		return 0, err
	}
	defer screen.Close()
	return workflow.Player{Screen: screen, Notify: s.Notify}.Play(ctx, w, values)
}
