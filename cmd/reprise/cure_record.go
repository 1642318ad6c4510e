package main

import "example.org/reprise/sandbox"

var recordCures = []cure{
	when(sandbox.ErrConflict, "undo that, or record it without --append"),
	whenType(func(e *sandbox.OptionError) string {
		return map[string]string{
			"Append":        "leave out --append to start a package",
			"Whole":         "check the path after --whole",
			"WholePackages": "record it without --whole-packages",
			"External":      "--external takes PATH or PATH=URL",
		}[e.Field]
	}),
}
