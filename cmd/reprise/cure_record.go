package main

import (
	"example.org/reprise/internal/repo/authored"
	"example.org/reprise/sandbox"
)

var recordCures = []cure{
	when(authored.ErrNoRun, "`reprise extract` without --own writes all its files"),
	when(sandbox.ErrConflict, "undo that, or record it without --append"),
}
