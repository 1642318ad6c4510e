package sandbox

import (
	"bytes"
	"fmt"
	"path/filepath"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// fullDisk overhears a program's standard error. Many remove what they were writing when the disk fills, and leave no other trace.
type fullDisk struct{ heard atomic.Bool }

func (f *fullDisk) Write(p []byte) (int, error) {
	if bytes.Contains(p, []byte("No space left on device")) || bytes.Contains(p, []byte("Disk quota exceeded")) {
		f.heard.Store(true)
	}
	return len(p), nil
}

// noteFullScratch is for when a command has ended, before anything is removed.
func (r *rerun) noteFullScratch() {
	const noRoom = 256 << 10
	var st unix.Statfs_t
	if unix.Statfs(r.scratchDisk(), &st) == nil && (st.Blocks > 0 && st.Bavail*uint64(st.Bsize) < noRoom || st.Files > 0 && st.Ffree == 0) {
		r.full.heard.Store(true)
	}
}

func (r *rerun) scratchDisk() string { return filepath.Dir(filepath.Dir(string(r.upper))) }

// blameScratch returns an error if the run went wrong on a full disk. That says nothing of the package.
func (r *rerun) blameScratch() error {
	if !r.full.heard.Load() || !r.failed && len(r.result.Differences) == 0 {
		return nil
	}
	err := fmt.Errorf("could not run %s: %s, where the run keeps its files, filled up; set REPRISE_SCRATCH to a folder with more room",
		r.result.Name, r.scratchDisk())
	if r.Check {
		return err
	}
	r.Notify(err.Error())
	return nil
}
