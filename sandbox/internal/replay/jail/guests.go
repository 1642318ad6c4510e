package jail

import (
	"encoding/binary"
	"errors"
	"os"
	"sync"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/linger"
	"example.org/reprise/sandbox/internal/harness/program"
)

// runGuests is the end of run for a jail that has several programs side by side.
func (p *initProcess) runGuests() error {
	var mu sync.Mutex
	running := map[int]*os.File{} // each program's line, by its pid
	for _, guest := range p.Guests {
		p.Spec.Spec = guest.Spec
		pid, err := p.start(nil)
		if err != nil {
			return err
		}
		running[pid] = os.NewFile(uintptr(socketFD+guest.Line), "line")
	}
	mu.Lock()
	for pid, line := range running {
		_, _ = line.Write([]byte{0}) // if its owner has gone, the next read tells
		go func() {
			var order [1]byte
			for heard := true; heard; {
				_, err := line.Read(order[:])
				if heard = err == nil; !heard {
					order[0] = byte(unix.SIGKILL)
				}
				mu.Lock()
				if running[pid] != nil {
					_ = unix.Kill(-pid, unix.Signal(order[0])) // to the group, as launchers do
				}
				mu.Unlock()
			}
		}()
	}
	mu.Unlock()
	for {
		pid, status, err := waitAny()
		if errors.Is(err, unix.ECHILD) {
			return nil
		}
		mu.Lock()
		if line := running[pid]; line != nil {
			_ = binary.Write(line, binary.NativeEndian, status) // its owner may have gone
			delete(running, pid)
			if len(running) == 0 {
				go p.endStragglers()
			}
		}
		mu.Unlock()
	}
}

func (p *initProcess) endStragglers() {
	linger.UntilIdle(p.Linger, func(pid int) bool { return pid != 1 }, nil, nil)
	_ = unix.Kill(-1, unix.SIGKILL) // there may be none left
}

// lastPassed is the highest number among the passed files of the program or the guests.
func (s *Spec) lastPassed() int {
	last := s.LastPassed()
	for _, guest := range s.Guests {
		last = max(last, guest.LastPassed(), guest.Line)
	}
	return last
}

// closeInherited closes all descriptors but the socket and the passed files.
func (s *Spec) closeInherited() {
	(&program.Spec{Files: []program.File{{Passed: s.lastPassed()}}}).CloseInherited(socketFD)
}
