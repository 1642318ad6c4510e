package viewpath

import (
	"context"
	"errors"
	"path/filepath"
	"time"

	"example.org/reprise/internal/emulate/workflow"
)

// FailureDir is the folder, among a replay's outputs, for the pictures of a step that has failed.
const FailureDir = "failure"

// Outcome is how one replay went.
type Outcome struct {
	Seconds float64  `json:"seconds"`
	Retries int      `json:"retries"`
	Outputs []string `json:"outputs"`
	Error   string   `json:"error,omitempty"`
	Err     error    `json:"-"`
	// Pictures is the folder with the screen of the failure, if the guest was at fault.
	Pictures string `json:"pictures,omitempty"`
}

// Measure runs a replay whose files go to dir, and saves the pictures of its failure there.
func Measure(dir string, replay func(*Outcome) error) Outcome {
	var o Outcome
	began := time.Now()
	err := replay(&o)
	o.Seconds = time.Since(began).Round(time.Millisecond).Seconds()
	if o.Outputs == nil {
		o.Outputs = []string{}
	}
	if failure, ok := errors.AsType[*workflow.Failure](err); ok {
		o.Pictures = filepath.Join(dir, FailureDir)
		err = errors.Join(err, failure.SavePictures(o.Pictures))
	}
	if err != nil {
		o.Error, o.Err = err.Error(), err
	}
	return o
}

// Replay plays w on a fresh machine that is given the file input, which may be empty, and saves its outputs in dir.
func (p Path) Replay(ctx context.Context, w *workflow.Workflow, params map[string]string, input, dir string, notify func(string)) Outcome {
	b, unbuilt := p.Build(ctx, notify) // which is not part of the time
	return Measure(dir, func(o *Outcome) error {
		if unbuilt != nil {
			return unbuilt
		}
		g, err := b.Boot(ctx, w, input)
		if err != nil {
			return err
		}
		defer g.Close()
		o.Retries, err = g.Play(ctx, params, notify)
		if err == nil {
			o.Outputs, err = g.Collect(ctx, dir)
		}
		return err
	})
}
