// Package rules compiles seccomp filters whose rules have an order, and may test one
// argument in several ways. libseccomp allows neither, and it rewrites the rules
// for the socket calls of 32-bit programs.
package rules

import (
	"encoding/binary"
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/filter"
)

// Action is what a filter does with a call.
type Action uint32

// The actions, beside Refuse.
const (
	Allow  Action = unix.SECCOMP_RET_ALLOW
	Notify Action = unix.SECCOMP_RET_USER_NOTIF
	Stop   Action = unix.SECCOMP_RET_TRACE
)

// Refuse fails a call. Zero makes it succeed without effect.
func Refuse(errno unix.Errno) Action { return unix.SECCOMP_RET_ERRNO | Action(errno) }

// Policy is a list of clauses, of which the first that matches counts. The last has to match always.
type Policy []Clause

// Clause takes an action if all its tests hold.
type Clause struct {
	Action Action
	Tests  Tests
}

// Tests are conditions on a call's arguments.
type Tests []test

// test holds if the masked 32 bits at an offset in struct seccomp_data have a value.
type test struct{ offset, mask, value uint32 }

// Always returns the policy of one action.
func Always(a Action) Policy { return Policy{Otherwise(a)} }

// When returns a clause.
func When(a Action, tests ...Tests) Clause { return Clause{a, slices.Concat(tests...)} }

// Otherwise returns the last clause.
func Otherwise(a Action) Clause { return Clause{Action: a} }

// Offsets in struct seccomp_data.
const numberAt, archAt, addressAt, argsAt = 0, 4, 8, 16

// Masked tests an argument of type int, whose upper half the kernel ignores.
func Masked(arg int, mask, value uint32) Tests { return Tests{{argsAt + 8*uint32(arg), mask, value}} }

// Equals is Masked for all of an int.
func Equals(arg int, value uint32) Tests { return Masked(arg, ^uint32(0), value) }

// IsNull tests a pointer.
func IsNull(arg int) Tests {
	return append(Equals(arg, 0), test{argsAt + 8*uint32(arg) + 4, ^uint32(0), 0})
}

// From tests the address after the instruction that makes the call.
func From(address uint64) Tests {
	return Tests{{addressAt, ^uint32(0), uint32(address)}, {addressAt + 4, ^uint32(0), uint32(address >> 32)}}
}

// Table is the policies for one architecture, by the number of the call. It may have gaps.
type Table struct {
	Arch     uint32
	Policies map[int]Policy
}

// Compile returns a filter. What no table has a policy for meets the given action.
func Compile(rest Action, tables ...Table) filter.Program {
	fallback := Always(rest).compile()
	program := fallback
	for _, t := range tables {
		last := 0
		for number := range t.Policies {
			last = max(last, number)
		}
		var spans []span
		for number := range last + 2 {
			steps := fallback
			if p, ok := t.Policies[number]; ok {
				steps = p.compile()
			}
			if len(spans) == 0 || !slices.Equal(steps, spans[len(spans)-1].code) {
				spans = append(spans, span{uint32(number), steps})
			}
		}
		program = branch(unix.BPF_JEQ, t.Arch, append(code{load(numberAt)}, search(spans)...), program)
	}
	raw, _ := binary.Append(nil, binary.NativeEndian, append(code{load(archAt)}, program...)) // it has a fixed size
	return raw
}

type code = []unix.SockFilter

func load(offset uint32) unix.SockFilter {
	return unix.SockFilter{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: offset}
}

func (p Policy) compile() (all code) {
	for _, c := range p {
		steps := code{{Code: unix.BPF_RET, K: uint32(c.Action)}}
		for _, t := range slices.Backward(c.Tests) {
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
