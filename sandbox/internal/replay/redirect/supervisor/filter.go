package supervisor

import (
	"encoding/binary"
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/filter"
)

// The filter is compiled here, not by libseccomp, whose rules have no order and
// which rewrites those for the socket calls of 32-bit programs.

// action is what the filter does with a call.
type action uint32

const (
	allow  action = unix.SECCOMP_RET_ALLOW
	notify action = unix.SECCOMP_RET_USER_NOTIF
	stop   action = unix.SECCOMP_RET_TRACE
)

// refuse fails a call. Zero makes it succeed without effect.
func refuse(errno unix.Errno) action { return unix.SECCOMP_RET_ERRNO | action(errno) }

// policy is a list of clauses, of which the first that matches counts. The last always does.
type policy []clause

type clause struct {
	action action
	tests  []test // all have to hold
}

// test holds if the masked 32 bits at an offset in struct seccomp_data have a value.
type test struct{ offset, mask, value uint32 }

func always(a action) policy { return policy{{action: a}} }

func when(a action, tests ...[]test) clause { return clause{a, slices.Concat(tests...)} }

func otherwise(a action) clause { return clause{action: a} }

const firstArg = 16 // the offset

// masked tests an argument of type int, whose upper half the kernel ignores.
func masked(arg int, mask, value uint32) []test {
	return []test{{firstArg + 8*uint32(arg), mask, value}}
}

func equals(arg int, value uint32) []test { return masked(arg, ^uint32(0), value) }

func isNull(arg int) []test {
	return append(equals(arg, 0), test{firstArg + 8*uint32(arg) + 4, ^uint32(0), 0})
}

type code = []unix.SockFilter

func load(offset uint32) unix.SockFilter {
	return unix.SockFilter{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: offset}
}

func (p policy) compile() (all code) {
	for _, c := range p {
		steps := code{{Code: unix.BPF_RET, K: uint32(c.action)}}
		for _, t := range slices.Backward(c.tests) {
			steps = slices.Concat(code{
				load(t.offset),
				{Code: unix.BPF_ALU | unix.BPF_AND, K: t.mask},
				{Code: unix.BPF_JMP | unix.BPF_JEQ, K: t.value, Jf: uint8(len(steps))},
			}, steps)
		}
		all = append(all, steps...)
	}
	return all
}

// branch runs then if the loaded value passes a comparison with k, and else other. Each ends in a return.
func branch(comparison uint16, k uint32, then, other code) code {
	return slices.Concat(code{{Code: unix.BPF_JMP | comparison, K: k, Jf: 1}, {Code: unix.BPF_JMP | unix.BPF_JA, K: uint32(len(other))}}, other, then)
}

// span is a run of call numbers with one policy.
type span struct {
	first uint32
	code  code
}

func search(spans []span) code {
	if len(spans) == 1 {
		return spans[0].code
	}
	half := len(spans) / 2
	return branch(unix.BPF_JGE, spans[half].first, search(spans[half:]), search(spans[:half]))
}

// filter returns the filter for this run.
func (s *supervisor) filter() filter.Program {
	const numberAt, archAt = 0, 4
	program := unknownCall.policy.compile()
	for _, a := range []*abi{abis().narrow, abis().wide} {
		var spans []span
		for number := range lastCall + 2 {
			steps := s.policyFor(a.row(number)).compile()
			if len(spans) == 0 || !slices.Equal(steps, spans[len(spans)-1].code) {
				spans = append(spans, span{uint32(number), steps})
			}
		}
		program = branch(unix.BPF_JEQ, a.arch, append(code{load(numberAt)}, search(spans)...), program)
	}
	raw, _ := binary.Append(nil, native, append(code{load(archAt)}, program...)) // it has a fixed size
	return raw
}

// policyFor spares a run the notifications whose answers the kernel would give too.
func (s *supervisor) policyFor(r *row) policy {
	if r.ofIdentity && s.UID == uint32(os.Geteuid()) && s.GID == uint32(os.Getegid()) && os.Getuid() == os.Geteuid() && os.Getgid() == os.Getegid() {
		return always(allow)
	}
	return r.policy
}
