package emulate

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"net"

	"example.org/reprise/internal/emulate/vnc"
	"example.org/reprise/internal/emulate/workflow"
	"example.org/reprise/internal/host/listen"
	"example.org/reprise/internal/text/phrase"
)

// View opens the session's file for a viewer that connects to l, until that is closed or ctx ends.
// It returns the names of the files that the person has saved.
func (s *Session) View(ctx context.Context, l net.Listener) ([]string, error) {
	p, err := s.choose(ctx, "")
	if err != nil {
		return nil, err
	}
	w, err := p.Top().ViewWorkflow()
	if err != nil {
		return nil, err
	}
	s.reportf("Opening %s with %s.", s.File, p)
	g, err := p.Start(ctx, w, s.File, s.Notify)
	if err != nil {
		return nil, err
	}
	defer g.Close()
	if _, err := g.Play(ctx, s.Params, s.Notify); err != nil {
		return nil, err
	}
	s.reportf("The file is %s on the %s.", g.Input, w.In())
	err = s.invite(l, g.Screen, g.Screen, s.File).Serve(ctx, l)
	if errors.Is(err, context.Canceled) {
		err = nil
	}
	w.Outputs = nil // whatever the person has saved
	names, lost := g.Collect(context.WithoutCancel(ctx), s.Output)
	return names, errors.Join(err, lost)
}

// Record saves in w what a viewer that connects to l does, and the [workflow.Commands] that are typed meanwhile.
// It returns the names of the files that the guest has written.
func (s *Session) Record(ctx context.Context, w *workflow.Workflow, l net.Listener, typed io.Reader) ([]string, error) {
	if s.Server != "" {
		screen, err := vnc.Dial(ctx, s.Server, s.Password)
		if err != nil {
			return nil, err
		}
		defer screen.Close()
		return nil, s.recordScreen(ctx, w, l, typed, screen, nil)
	}
	p, err := s.choose(ctx, "")
	if err != nil {
		return nil, err
	}
	w.ViewPath = p.Top().Version.Name.Newest().String()
	g, err := p.Start(ctx, w, s.File, s.Notify)
	if err != nil {
		return nil, err
	}
	defer g.Close()
	if s.File != "" {
		s.reportf("The file is %s on the %s.", g.Input, w.In())
	}
	err = s.recordScreen(ctx, w, l, typed, g.Screen, g)
	names, lost := g.Collect(context.WithoutCancel(ctx), s.Output)
	return names, cmp.Or(err, lost)
}

var errOff = errors.New("the guest has switched off")

func (s *Session) recordScreen(ctx context.Context, w *workflow.Workflow, l net.Listener, typed io.Reader, screen *vnc.Client, m workflow.Machine) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	r := workflow.NewRecorder(ctx, w, screen, m)
	if m != nil {
		go func() {
			<-m.Off()
			stop(errOff)
		}()
	}
	relay := s.invite(l, screen, r, w.Name)
	s.reportf("Closing it ends the recording. Here you can type: %s.", workflow.Commands)
	go s.obey(ctx, r, typed)
	ended := relay.Serve(ctx, l)
	steps, err := r.Finish(errors.Is(ended, errOff))
	if err == nil {
		s.reportf("Saved %s in %s.", phrase.Count(steps, "step"), w.Name)
	}
	if errors.Is(ended, errOff) || errors.Is(ended, context.Canceled) {
		ended = nil
	}
	return cmp.Or(ended, err)
}

func (s *Session) obey(ctx context.Context, r *workflow.Recorder, typed io.Reader) {
	for lines := bufio.NewScanner(typed); lines.Scan(); {
		if err := r.Command(ctx, lines.Text()); err != nil {
			s.Notify(err.Error())
		} else {
			s.reportf("Recorded: %s.", lines.Text())
		}
	}
}

// invite says how to connect a viewer to l. On a port, which other users can reach too, it needs a password.
func (s *Session) invite(l net.Listener, screen *vnc.Client, input vnc.Input, title string) *vnc.Relay {
	relay := &vnc.Relay{Screen: screen, Input: input, Title: "reprise: " + phrase.OneLine(title), Notify: s.Notify}
	tcp, onPort := l.Addr().(*net.TCPAddr)
	if !onPort {
		s.reportf("Connect a VNC viewer to the socket %s.", l.Addr())
		return relay
	}
	relay.Password = cmp.Or(s.Password, vnc.NewPassword())
	if listen.Exposed(l) {
		s.Notify("warning: VNC is not encrypted; an SSH tunnel to a port on loopback is safer")
	}
	s.reportf("Connect a VNC viewer to %s::%d, with the password %s.", tcp.IP, tcp.Port, relay.Password)
	return relay
}
