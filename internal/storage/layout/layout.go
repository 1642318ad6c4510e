// Package layout says what an archive's files are called and how their bytes are
// framed, wherever they lie. It reads and writes nothing. docs/format.md is its specification.
package layout

import (
	_ "embed"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"example.org/reprise/internal/text/textfile"
)

// Format is the version of the archive format that this package writes.
const Format = 1

// Files and folders of an archive.
const (
	FormatFile = "format"
	ObjectsDir = "objects"
	NamesDir   = "names"
	AuditDir   = "audit"
	DamagedDir = "damaged"
	TmpDir     = "tmp"
	// SweepLock exists once the archive has been used as a folder.
	SweepLock = TmpDir + "/sweep.lock"
	// RemoteLeases holds the leases of those who come through a server, and of gc.
	RemoteLeases = TmpDir + "/remote"
)

const (
	formatPrefix = "reprise archive format "
	objectExt    = ".zst"
)

var (
	//go:embed embedded/README.txt
	readme []byte
	//go:embed embedded/recover.sh
	recoverScript []byte
)

// File is a small file of the archive that is not an object.
type File struct {
	Path string // relative to the archive
	Data []byte
	Mode fs.FileMode
}

// Furniture returns the files that make a folder an archive.
func Furniture() []File {
	return []File{
		{Path: FormatFile, Data: fmt.Appendln(nil, formatPrefix+strconv.Itoa(Format)), Mode: 0o666},
		{Path: "README.txt", Data: readme, Mode: 0o666},
		{Path: "recover.sh", Data: recoverScript, Mode: 0o777},
	}
}

// IsFurniture reports whether path is one of the [Furniture].
func IsFurniture(path string) bool {
	return slices.ContainsFunc(Furniture(), func(f File) bool { return f.Path == path })
}

// CheckFormat judges the text of the format file of the archive at where.
func CheckFormat(where string, data []byte) error {
	text, _ := textfile.Decode(where, data, len(data)) // what is no text names no format
	number, marked := strings.CutPrefix(strings.TrimSpace(text), formatPrefix)
	switch version, err := strconv.Atoi(number); {
	case !marked || err != nil || version < 1:
		return fmt.Errorf("%s/%s does not name a format: if this is a reprise archive, the file should hold the line %q",
			where, FormatFile, formatPrefix+strconv.Itoa(Format))
	case version > Format:
		return fmt.Errorf("the archive %s has format %d, and this reprise knows only format %d: install a newer reprise",
			where, version, Format)
	}
	return nil
}

// Harmless reports whether a folder with an entry of this name may still become an archive.
func Harmless(name string) bool {
	return name == TmpDir || name == "lost+found" || name == "config.toml" || name[0] == '.'
}

// ForeignError means that a place holds something else than an archive, and must not be made one.
type ForeignError struct{ Place, Entry string }

func (e *ForeignError) Error() string {
	return fmt.Sprintf("%s is not a reprise archive, and it is not empty (it holds %q)", e.Place, e.Entry)
}

// ObjectPath returns where h lies, relative to the archive.
func ObjectPath(h Hash) string {
	hex := h.String()
	return ObjectsDir + "/" + hex[:2] + "/" + hex[2:] + objectExt
}

// ParseObjectPath is the inverse of [ObjectPath].
func ParseObjectPath(path string) (Hash, bool) {
	hex := strings.TrimSuffix(strings.TrimPrefix(path, ObjectsDir+"/"), objectExt)
	h, err := ParseHash(strings.Replace(hex, "/", "", 1))
	return h, err == nil && ObjectPath(h) == path
}

// TokenPath returns where the token lies with which a package has come from elsewhere.
func TokenPath(id Hash) string { return AuditDir + "/" + id.String() + ".token" }

// ParseTokenPath is the inverse of [TokenPath].
func ParseTokenPath(path string) (Hash, bool) {
	id, err := ParseHash(strings.TrimSuffix(strings.TrimPrefix(path, AuditDir+"/"), ".token"))
	return id, err == nil && TokenPath(id) == path
}

// MaxTokenSize bounds the file of an audit token. One has under 2 KiB.
const MaxTokenSize = 64 << 10
