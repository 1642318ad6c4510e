// Package trace runs a program under ptrace, with a seccomp filter that stops
// it only at calls that name files or peers, and reports those calls.
package trace

// Op is what a call does to a path.
type Op uint8

// The operations. Those from Write on can change the file system.
const (
	Stat      Op = iota + 1 // looks at its metadata or link target
	Probe                   // asks whether it may be used, or enters it
	Xattr                   // reads its extended attributes
	Read                    // opens it, be it a file or a directory
	Exec                    // executes it
	Connect                 // reaches the socket there
	Write                   // opens it so that its old content still matters
	Overwrite               // discards its content
	Make                    // creates it, and fails if it exists
	Change                  // sets its mode, owner, times or extended attributes
	Remove                  // unlinks it, be it a file or a directory
	Link                    // gives it the further name To
	Rename                  // moves it to To
	Exchange                // swaps it with To
)

// Access is one call on a path.
type Access struct {
	Op     Op
	Follow bool  // whether a final symlink is followed
	Rights uint8 // for Probe: R_OK, W_OK and X_OK
	PID    int   // the calling thread, for paths through /proc/self
	// Path and To are absolute but not clean. An open file is /proc/PID/fd/N.
	Path, To string
	Root     string   // where absolute symlinks start, if not at "/"
	Argv     []string // for Exec; long ones are cut short
}

// Observer is told what the program does, one call at a time.
// While it works, other calls of the program wait.
type Observer interface {
	// Access reports a call, which may yet fail. One that can change the file
	// system is held until Access returns; others may have gone ahead already.
	// If Access returns a function for a held call, that is called when the
	// call has succeeded, before any other report.
	Access(a *Access) (succeeded func())
	// Socket reports a network or abstract address that is bound or contacted.
	Socket(network, address string, bound bool)
	// Unseen reports that from here on paths may be missed or misread, and why.
	Unseen(reason string)
	// NeedsRights reports that the run did what only root may.
	NeedsRights(what string)
	// Exited reports that a thread has gone.
	Exited(pid int)
}
