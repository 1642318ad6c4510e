package hostfs

import "golang.org/x/sys/unix"

// FileID tells one file from all others, whichever name leads to it.
type FileID struct{ device, inode uint64 }

// IDOf returns the identity of the file that st describes.
func IDOf(st *unix.Stat_t) FileID { return FileID{st.Dev, st.Ino} }
