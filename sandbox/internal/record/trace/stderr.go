package trace

import (
	"strings"

	"example.org/reprise/sandbox/internal/harness/tracee"
)

// maxOverheard is how much of one write is passed on. No terminal is meant to show more.
const maxOverheard = 1 << 20

// enterStderr handles a call that writes to descriptor 2, or copies it.
func (t *Tracer) enterStderr(pid int, c *call) {
	if t.BeforeStderr != nil {
		t.BeforeStderr()
	}
	if t.WroteStderr == nil || !strings.HasPrefix(c.name, "write") {
		return
	}
	buffers := [][2]uint64{{t.info.arg(2), t.info.arg(3)}}
	if c.name == "writev" {
		buffers = t.readVectors(pid, t.info.arg(2), t.info.arg(3))
	}
	t.returns[pid] = func(count int64) {
		left := uint64(min(max(count, 0), maxOverheard))
		for _, b := range buffers {
			if data := make([]byte, min(b[1], left)); len(data) > 0 {
				n, _ := tracee.Memory(pid).ReadSome(b[0], data) // the process may just have been killed
				t.WroteStderr(pid, data[:n])
				left -= uint64(len(data))
			}
		}
	}
}

// readVectors returns the address and size in each struct iovec of an array.
func (t *Tracer) readVectors(pid int, address, count uint64) (vectors [][2]uint64) {
	const maxVectors = 1024
	size, word := t.info.words()
	if count == 0 || count > maxVectors {
		return nil
	}
	raw := make([]byte, 2*size*int(count))
	n, _ := tracee.Memory(pid).ReadSome(address, raw) // then the call fails too
	for raw = raw[:n]; len(raw) >= 2*size; raw = raw[2*size:] {
		vectors = append(vectors, [2]uint64{word(raw), word(raw[size:])})
	}
	return vectors
}
