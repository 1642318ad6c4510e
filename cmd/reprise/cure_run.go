package main

import (
	"errors"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox"
)

// optionCures name the flag behind a field of the options of a run or a recording.
var optionCures = map[string]string{
	"IgnoreOutput":  "check --ignore-output",
	"Edited":        "--edited takes a folder that `reprise extract NAME DIR --own` made",
	"OutputDir":     "choose another with -o",
	"Append":        "leave out --append to start a package",
	"Keep":          "check --keep",
	"Whole":         "check the path after --whole",
	"WholePackages": "record it without --whole-packages",
	"X11":           "--x11 needs a display on which your own programs can open windows",
	"Devices":       "check the name after --device",
	"External":      "--external takes PATH or PATH=URL",
}

var runCures = []cure{
	when(sandbox.ErrNoGPU, "leave out --gpu, or run it on a node that has one"),
	when(sandbox.ErrNoCommand, "give one after --"),
	when(sandbox.ErrTreeRule, "it needs --engine fuse or --engine redirect"),
	when(sandbox.ErrUnconfined, "if you trust it with your files, add --allow-unconfined"),
	whenType(func(e *sandbox.NoEngineError) string {
		if errors.Is(e, repo.ErrTrimmed) {
			return "a trimmed package needs the fuse engine, or --engine redirect with -M PATH=FILE for each whole file"
		}
		return "`reprise doctor` shows what this machine allows"
	}),
	whenType(func(e *sandbox.OptionError) string { return optionCures[e.Field] }),
	whenType(func(e *sandbox.StartError) string {
		if e.NotFound() {
			return "to add it to the package, record with --append or --whole"
		}
		return ""
	}),
}
