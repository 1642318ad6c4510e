package main

import (
	"example.org/reprise/internal/repo/authored"
	"example.org/reprise/internal/repo/provenance"
	"example.org/reprise/sandbox"
)

var recordCures = []cure{
	when(provenance.ErrNone, "record it again to get that"),
	when(provenance.ErrNoResult, "`reprise ls NAME --outputs -R` lists them"),
	when(authored.ErrNoRun, "`reprise extract` without --own writes all its files"),
	when(sandbox.ErrConflict, "undo that, or record it without --append"),
}
