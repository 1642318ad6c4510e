package viewpath

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"

	"example.org/reprise/internal/emulate/media"
	"example.org/reprise/internal/emulate/qemu"
	"example.org/reprise/internal/emulate/vnc"
	"example.org/reprise/internal/emulate/workflow"
	"example.org/reprise/internal/storage/layout"
)

// Guest is a machine that was started from a fresh copy of a view-path. It is a [workflow.Machine].
type Guest struct {
	Screen *vnc.Client
	Input  string // the guest's name for the file that it was given

	workflow *workflow.Workflow
	settings *qemu.Settings
	dir      string
	disk     qemu.Image
	machine  *qemu.Machine

	media    map[medium]string      // qcow2 images
	inserted map[media.Kind]string  // those in the drives
	saved    map[media.Kind]string  // and at the checkpoint
	given    map[string]layout.Hash // the files that went in on the output medium, by upper-case name
}

// medium is made of a path beside the workflow, or with none is the workflow's own.
type medium struct {
	drive media.Kind
	from  string
}

// Boot starts the machine for w, with a file of this machine on its medium unless input is empty. The caller closes it.
func (b *Built) Boot(ctx context.Context, w *workflow.Workflow, input string) (*Guest, error) {
	dir, err := os.MkdirTemp("", "reprise-guest")
	if err != nil {
		return nil, err
	}
	g := &Guest{workflow: w, settings: &b.settings, media: map[medium]string{}, inserted: map[media.Kind]string{}, given: map[string]layout.Hash{}}
	if input != "" {
		g.Input = cmp.Or(w.Input, media.ShortName(input))
	}
	g.dir, err = filepath.Abs(dir)
	if err == nil {
		err = g.start(ctx, b.Disk, input)
	}
	if err != nil {
		g.Close()
		return nil, err
	}
	return g, nil
}

// Start builds p if need be, and boots it.
func (p Path) Start(ctx context.Context, w *workflow.Workflow, input string, notify func(string)) (*Guest, error) {
	b, err := p.Build(ctx, notify)
	if err != nil {
		return nil, err
	}
	return b.Boot(ctx, w, input)
}

func (g *Guest) start(ctx context.Context, disk qemu.Image, input string) (err error) {
	g.disk, err = disk.Overlay(ctx, g.dir+"/system.qcow2")
	if err != nil {
		return err
	}
	if err := g.makeOwnMedia(ctx, input); err != nil {
		return err
	}
	g.machine, err = qemu.Start(ctx, g.settings, g.dir, g.disk.Path, g.inserted)
	if err != nil {
		return err
	}
	conn, err := g.machine.DialScreen()
	if err != nil {
		return err
	}
	g.Screen, err = vnc.Connect(ctx, conn, "")
	if err != nil {
		return err
	}
	return g.machine.Run(ctx)
}

// Close ends the machine, and drops what it has written.
func (g *Guest) Close() {
	if g.Screen != nil {
		g.Screen.Close()
	}
	if g.machine != nil {
		g.machine.Kill()
	}
	_ = os.RemoveAll(g.dir) // it is temporary
}

// Play replays the workflow with the given parameters.
func (g *Guest) Play(ctx context.Context, params map[string]string, notify func(string)) (retried int, err error) {
	values, err := g.workflow.Values(params, g.Input)
	if err != nil {
		return 0, err
	}
	return workflow.Player{Screen: g.Screen, Machine: g, Notify: notify}.Play(ctx, g.workflow, values)
}

// Insert implements [workflow.Machine]. A medium that has been in before keeps what was written to it.
func (g *Guest) Insert(ctx context.Context, drive media.Kind, from string) error {
	m := medium{drive, from}
	if g.media[m] == "" && from == "" {
		return fmt.Errorf("the workflow has no %s of its own", drive)
	} else if g.media[m] == "" {
		if err := g.makeMedium(ctx, m); err != nil {
			return err
		}
	}
	g.inserted[drive] = g.media[m]
	return g.machine.Insert(ctx, drive, g.media[m])
}

// Eject implements [workflow.Machine].
func (g *Guest) Eject(ctx context.Context, drive media.Kind) error {
	delete(g.inserted, drive)
	return g.machine.Eject(ctx, drive)
}

// Save implements [workflow.Machine].
func (g *Guest) Save(ctx context.Context) error {
	g.saved = maps.Clone(g.inserted)
	return g.machine.Save(ctx)
}

// Restore implements [workflow.Machine].
func (g *Guest) Restore(ctx context.Context) (err error) {
	for _, drive := range []media.Kind{media.Floppy, media.ISO} {
		switch image := g.saved[drive]; {
		case err != nil || image == g.inserted[drive]:
		case image == "":
			err = g.machine.Eject(ctx, drive)
		default:
			err = g.machine.Insert(ctx, drive, image)
		}
	}
	g.inserted = maps.Clone(g.saved)
	if err != nil {
		return err
	}
	return g.machine.Restore(ctx)
}

// Off implements [workflow.Machine].
func (g *Guest) Off() <-chan struct{} { return g.machine.Off() }
