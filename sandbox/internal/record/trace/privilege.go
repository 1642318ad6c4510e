package trace

import (
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// namespaces are the flags with which a process starts a sandbox of its own.
var namespaces = []uint64{unix.CLONE_NEWUSER, unix.CLONE_NEWNS, unix.CLONE_NEWNET, unix.CLONE_NEWPID, unix.CLONE_NEWUTS, unix.CLONE_NEWIPC}

func (t *Tracer) noteNamespaces(flags uint64) {
	for _, namespace := range namespaces {
		if flags&namespace != 0 {
			t.Observer.Unseen("the run made a namespace, as unshare, bubblewrap and Apptainer do, which is refused on a re-run")
			return
		}
	}
}

func (t *Tracer) noteIdentity(c *call) {
	own := os.Getegid()
	if strings.HasSuffix(c.name, "uid") {
		own = os.Geteuid()
	}
	changes := c.flags == 0
	for position := range c.flags {
		id := int(int32(t.info.arg(position + 1)))
		changes = changes || id != -1 && id != own
	}
	if changes {
		t.Observer.NeedsRights("the run changed its user or groups")
	}
}
