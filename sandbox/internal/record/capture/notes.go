package capture

import (
	"errors"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
)

const maxCaveats = 500

// notes collects what the user must be told. It is safe for concurrent use.
type notes struct {
	mu      sync.Mutex
	caveats []repo.Caveat
}

func (n *notes) add(kind, path, detail string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	switch caveat := (repo.Caveat{Kind: kind, Path: repo.String(path), Detail: detail}); {
	case len(n.caveats) > maxCaveats || slices.Contains(n.caveats, caveat):
	case len(n.caveats) == maxCaveats:
		n.caveats = append(n.caveats, repo.Caveat{Kind: "more", Detail: "there are more caveats than are listed"})
	default:
		n.caveats = append(n.caveats, caveat)
	}
}

func (n *notes) changed(path string) {
	n.add("changed", path, "was changed by another process during the run; what is kept may not be what was read")
}

func (n *notes) unkept(path string, err error) {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	n.add("unreadable", path, "could not be kept: "+err.Error())
}

func (n *notes) secretFile(path string) {
	n.add(repo.CaveatSecret, path, "holds a secret, and was left out")
}

// device notes the use of a device that a re-run does not get.
func (n *notes) device(path string) {
	switch strings.TrimPrefix(path, "/dev/") {
	case "null", "zero", "full", "random", "urandom", "tty", "ptmx":
		return
	}
	var st unix.Stat_t
	if !strings.HasPrefix(path, "/dev/pts/") && unix.Stat(path, &st) == nil && st.Rdev != 0 {
		n.add(repo.CaveatDevice, path, "is a device, which a re-run does not have")
	}
}
