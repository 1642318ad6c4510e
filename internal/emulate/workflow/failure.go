package workflow

import (
	"errors"
	"fmt"
	"image"
	"image/png"
	"os"
	"path/filepath"

	"example.org/reprise/internal/emulate/vnc"
)

// Failure is a step whose screen did not come, or that says fail.
type Failure struct {
	Where, Reason string

	expected *expectation // nil unless it waited for a picture
	actual   *image.RGBA
}

// FailureOn returns a failure with the screen as it is.
func FailureOn(screen *vnc.Client, where, reason string) *Failure {
	return &Failure{Where: where, Reason: reason, actual: screen.Frame().RGBA}
}

func (f *Failure) Error() string { return f.Where + ": " + f.Reason }

// SavePictures writes actual.png into dir, and for a wait also expected.png and difference.png.
func (f *Failure) SavePictures(dir string) error {
	err := savePicture(filepath.Join(dir, "actual.png"), f.actual)
	if f.expected == nil {
		return err
	}
	return errors.Join(err, savePicture(filepath.Join(dir, "expected.png"), f.expected.picture),
		savePicture(filepath.Join(dir, "difference.png"), f.expected.difference(f.actual)))
}

func savePicture(path string, picture *image.RGBA) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	if err := errors.Join(png.Encode(f, picture), f.Close()); err != nil {
		return fmt.Errorf("cannot save %s: %w", path, err)
	}
	return nil
}
