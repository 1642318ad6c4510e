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
