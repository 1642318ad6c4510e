package supervisor

import (
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/proc"
	"example.org/reprise/sandbox/internal/harness/tracee"
	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// task is a thread of the run.
type task struct {
	id      int
	process *process
	place   *place
	who     identity

	exec      *execution         // while it is on its way through execve
	cloning   *call              // whose registers it is to get back
	afterCall func(result int64) // for its next stop at the end of a call
	waiter    *waiter            // of its last call that had to wait
	restarted restartedWait
	wait      tracee.Wait
	// undelivered are answers that a signal kept from it. A handler may be interrupted in its turn.
	undelivered []*call
}

type process struct {
	pid int
	exe vfs.Node
}

// place is what threads share through CLONE_FS. The real working directory never changes.
type place struct {
	cwd   vfs.Node
	umask uint32
}

// isOurs reports whether a process or thread belongs to the run. One that has
// ended still does, until its parent has waited for it.
func (s *supervisor) isOurs(id int) bool {
	if s.tasks[id] != nil {
		return true
	}
	p, exists := proc.Describe(id)
	return exists && s.tasks[p.Parent] != nil
}

func (s *supervisor) isOurProcess(pid int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tasks[pid] != nil
}

// threadsByProcess lists the run's threads. Those of one process have the same descriptors.
func (s *supervisor) threadsByProcess() map[int][]int {
	threads := map[int][]int{}
	for id, t := range s.tasks {
		threads[t.process.pid] = append(threads[t.process.pid], id)
	}
	return threads
}

// openSockets returns the inode numbers of the sockets that the run has open.
func (s *supervisor) openSockets() map[uint64]bool {
	open := map[uint64]bool{}
	s.FS.EachOpen(func(_, _ int, st *unix.Stat_t) {
		if st.Mode&unix.S_IFMT == unix.S_IFSOCK {
			open[st.Ino] = true
		}
	})
	return open
}

// processTable is what /proc asks. It is called with the lock held.
type processTable struct{ *supervisor }

func (p processTable) Has(id int) bool { return p.isOurs(id) }

func (p processTable) List() (pids []int) {
	for id, t := range p.tasks {
		if id == t.process.pid {
			pids = append(pids, id)
		}
	}
	slices.Sort(pids)
	return pids
}

func (p processTable) Exe(thread int) vfs.Node {
	if t := p.tasks[thread]; t != nil {
		return t.process.exe
	}
	return nil
}

func (p processTable) Cwd(thread int) vfs.Node {
	if t := p.tasks[thread]; t != nil {
		return t.place.cwd
	}
	return nil
}

func (p processTable) User(thread int) vfs.User {
	if t := p.tasks[thread]; t != nil {
		return t.who.user()
	}
	return vfs.User{UID: p.UID, GID: p.GID}
}

func (p processTable) Mask(thread int) uint32 {
	if t := p.tasks[thread]; t != nil {
		return t.place.umask
	}
	return 0
}
