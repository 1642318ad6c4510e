package layout

import "time"

// ObjectInfo describes an object's file.
type ObjectInfo struct {
	Hash    Hash
	Size    int64     // as stored
	Changed time.Time // the file's ctime
	Inode   uint64
}

// Added counts the objects that were new to the store, and their size on disk.
type Added struct{ Objects, Bytes int64 }

// Marker tells a sweep what is still wanted.
type Marker interface {
	// MarkNamed marks all that has a name now. It is called again and again.
	MarkNamed() error
	// MarkPackage marks a package and all that it refers to.
	MarkPackage(id Hash) error
	// Marked reports whether h has been marked.
	Marked(h Hash) bool
}
