package sandbox

import "errors"

// ErrConflict means that a run cannot be appended, since a replay of the earlier
// ones would not lead to the files that it found.
var ErrConflict = errors.New("this run conflicts")
