package pin

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"

	"golang.org/x/sys/unix"
)

// stream is a task's source of random bytes. Its key follows from the task's
// descent alone: which child of which child it is, and what each has executed.
// So the order in which tasks are scheduled does not matter.
type stream struct {
	key      [32]byte
	children uint64
	// draws are counted by size, so that one more name for a temporary file does not change the seed that is drawn next.
	draws [61]uint64
}

func (s *stream) derive(purpose string, a, b uint64) [32]byte {
	label := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64([]byte(purpose), a), b)
	return sha256.Sum256(append(label, s.key[:]...))
}

func (s *stream) child() stream {
	s.children++
	return stream{key: s.derive("child", s.children, 0)}
}

func (s *stream) restart() { *s = stream{key: s.derive("exec", 0, 0)} }

// draw returns the source of the next request for size bytes.
func (s *stream) draw(size uint64) *rand.ChaCha8 {
	count := &s.draws[size%uint64(len(s.draws))]
	*count++
	return rand.NewChaCha8(s.derive("draw", size, *count))
}

// Made notes that a task has made a process or a thread.
func (p *Pin) Made(maker, child int) {
	switch t := p.tasks[maker]; {
	case t == nil:
	case t.native != nil:
		t.stream, t.native = *t.native, nil
		p.tasks[child] = &task{stream: stream{key: t.derive("emulator", 0, 0)}, filtered: t.filtered}
	default:
		made := &task{stream: t.child(), filtered: t.filtered}
		if p.Emulated && isProcess(child) {
			made.native = new(made.stream)
		}
		p.tasks[child] = made
	}
	if _, held := p.early[child]; held {
		delete(p.early, child)
		p.Resume(child, 0)
	}
}

// isProcess reports whether a task is the first thread of its process.
func isProcess(task int) bool { return unix.Tgkill(task, task, 0) == nil }

// hold keeps a new task at its first stop until Made tells its descent, and reports whether it does.
func (p *Pin) hold(pid int) bool {
	if !p.began {
		return false
	}
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)) // one that has gone needs no holding
	field := func(name string) (n int) {
		_, rest, _ := bytes.Cut(status, []byte("\n"+name+":"))
		_, _ = fmt.Sscan(string(rest), &n)
		return n
	}
	parent := field("Tgid")
	if parent == pid {
		parent = field("PPid")
	}
	p.early[pid] = parent
	if p.tasks[parent] == nil {
		p.orphan(pid)
	}
	return true
}

// orphan releases a task whose maker was killed in the act.
func (p *Pin) orphan(pid int) {
	delete(p.early, pid)
	root := stream{key: p.Seed}
	p.tasks[pid] = &task{stream: stream{key: root.derive("orphan", uint64(pid), 0)}}
	p.Resume(pid, 0)
}

// Ended forgets a task.
func (p *Pin) Ended(pid int) {
	delete(p.tasks, pid)
	delete(p.early, pid)
	for child, parent := range p.early {
		if parent == pid {
			p.orphan(child)
		}
	}
}
