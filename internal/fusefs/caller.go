package fusefs

import (
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/proc"
	"example.org/reprise/mountmap"
)

// caller is the thread that waits for an answer. Once a request is ours, not even
// SIGKILL ends that wait, so one that depends on a server must be ready to give way.
type caller struct {
	signalled <-chan struct{} // closed at its first signal, harmless or not
	tid       int
	sandboxed bool
}

// caller returns nil if the answer depends on no server, which spares the request a goroutine.
func (o *operations) caller(signalled <-chan struct{}, in *fuse.InHeader, remote bool) *caller {
	if !remote && o.archive.Local() {
		return nil
	}
	return &caller{signalled, int(in.Pid), o.opts.Run != nil}
}

// isRemote reports whether a file's bytes are elsewhere than in the archive.
func isRemote(s source) bool {
	switch s := s.(type) {
	case *urlFile:
		return true
	case *stored:
		return s.entry.External()
	}
	return false
}

// asksServer reports whether looking up a name in dir may ask the server of a url rule.
func asksServer(dir *node) bool {
	return dir.layout.hasURLs && (dir.ruled != "" || dir.rule != nil && dir.rule.Kind == mountmap.URL)
}

// await returns what work gives, or EINTR once the caller has been killed. The work
// then goes on, so it must write nothing that belongs to the request. Other
// signals end no wait: few programs expect EINTR from a file.
func await[T any](c *caller, work func() (T, error)) (T, error) {
	if c == nil {
		return work()
	}
	var result, none T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = work()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-c.signalled:
	}
	// The kernel tells of the first signal only.
	for {
		select {
		case err := <-done:
			return result, err
		case <-time.After(200 * time.Millisecond):
		}
		if c.sandboxed && proc.KilledInside(c.tid) || !c.sandboxed && proc.Killed(c.tid) {
			return none, unix.EINTR
		}
	}
}

// findFor is find for a caller that may be killed meanwhile.
func (o *operations) findFor(c *caller, dir *node, name string, attr *fuse.Attr) (place, error) {
	if c == nil {
		return o.find(dir, name, attr)
	}
	type found struct {
		at   place
		attr fuse.Attr
	}
	f, err := await(c, func() (f found, err error) {
		f.at, err = o.find(dir, name, &f.attr)
		return f, err
	})
	*attr = f.attr
	return f.at, err
}

// readFor is readAt for a caller that may be killed meanwhile.
func readFor(c *caller, f fileSource, p []byte, offset int64) (int, error) {
	if c == nil {
		return f.readAt(p, offset)
	}
	own := make([]byte, len(p))
	n, err := await(c, func() (int, error) { return f.readAt(own, offset) })
	return copy(p, own[:n]), err
}
