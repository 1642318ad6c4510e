package pin

import (
	"fmt"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/tracee"
)

// Seize takes over a child that this thread has started under PTRACE_TRACEME, for
// a parent that traces it for no other reason. Wait then stands in for wait4.
func (p *Pin) Seize(pid int) error {
	if err := tracee.Seize(pid, Options); err != nil {
		return fmt.Errorf("cannot pin chance and time: ptrace: %w", err)
	}
	p.Adopt(pid)
	p.Executed(pid, pid)
	p.Resume(pid, 0)
	return nil
}

// Wait returns the next child or tracee that has ended, and serves their stops until then.
func (p *Pin) Wait() (pid int, status unix.WaitStatus, err error) { return tracee.Follow(p) }
