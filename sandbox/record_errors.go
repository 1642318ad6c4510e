package sandbox

import "errors"

// ErrConflict means that a run cannot be appended, since a replay of the earlier
// ones would not lead to the files that it found.
var ErrConflict = errors.New("this run conflicts")

// OptionError says that a field of RecordOptions cannot be obeyed.
type OptionError struct {
	Field string // such as "Whole"
	Err   error
}

func (e *OptionError) Error() string { return e.Err.Error() }

func (e *OptionError) Unwrap() error { return e.Err }
