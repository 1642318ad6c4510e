package sandbox

// OptionError says which field of the options is at fault.
type OptionError struct {
	Field string // such as "IgnoreOutput"
	Err   error
}

func (e *OptionError) Error() string { return e.Err.Error() }

func (e *OptionError) Unwrap() error { return e.Err }
