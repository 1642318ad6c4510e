package main

import "example.org/reprise/sandbox"

var recordCures = []cure{
	when(sandbox.ErrConflict, "undo that, or record it without --append"),
}
