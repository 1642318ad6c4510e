package layout

import (
	"slices"
	"strconv"
	"strings"
)

// The folders of notes: small files about a version, which are written once.
// A note's name ends in the start of its own hash, so any copy can be checked
// by itself, and two writers never choose one name for different bytes.
const (
	MetaDir     = "meta"
	RechecksDir = "rechecks"
)

// NoteDirs are all the folders of notes.
var NoteDirs = []string{MetaDir, RechecksDir}

// MaxNote bounds the file of a note.
const MaxNote = 1 << 20

const sealDigits = 16

// Note is the place of a note.
type Note struct {
	Dir              string
	Collection, Name string
	Number           int
	Label            string // chosen by the writer, to sort by
	Seal             string
}

// Seal returns the part of a note's name that vouches for data.
func Seal(data []byte) string { return Sum(data).String()[:sealDigits] }

// Folder returns where the notes of n's kind and version lie.
func (n Note) Folder() string {
	return strings.Join([]string{n.Dir, n.Collection, n.Name, strconv.Itoa(n.Number)}, "/")
}

// Path returns where n lies, relative to the archive.
func (n Note) Path() string { return n.Folder() + "/" + n.Label + "." + n.Seal + ".json" }

// ParseNotePath is the inverse of [Note.Path].
func ParseNotePath(path string) (Note, bool) {
	parts := strings.Split(path, "/")
	if len(parts) != 5 || !slices.Contains(NoteDirs, parts[0]) || !InCatalog(path) {
		return Note{}, false
	}
	n := Note{Dir: parts[0], Collection: parts[1], Name: parts[2]}
	n.Number, _ = strconv.Atoi(parts[3])
	n.Label, n.Seal, _ = strings.Cut(strings.TrimSuffix(parts[4], ".json"), ".")
	return n, n.Number > 0 && len(n.Seal) == sealDigits && n.Path() == path
}
