package pin

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"golang.org/x/sys/unix"
)

// Types of entry in the auxiliary vector.
const atNull, atIgnore, atRandom, atVDSO = 0, 1, 25, 33

// Executed pins a program that is stopped before its first instruction. The task
// had the id former, if it was not its process's first thread. Resume comes next.
func (p *Pin) Executed(former, pid int) {
	t := p.tasks[former]
	if t == nil {
		return
	}
	delete(p.tasks, former)
	p.tasks[pid], t.next = t, nil
	t.restart()
	if !p.began {
		p.began = true
		p.setClock(time.Now())
	}
	var r registers
	if r.load(pid) != nil || !r.native() {
		return
	}
	// A program that may be executed but not read keeps its memory to itself.
	if pinVector(memoryOf(pid), r.stack(), t) == nil && !t.filtered {
		t.next = func() { p.loadFilter(pid, t) }
	}
	if p.Emulated {
		t.native = new(t.stream)
	}
}

// pinVector replaces the random bytes that the kernel hands over. It also hides
// the vDSO, from which a program gets the time and random bytes without a call.
func pinVector(m memory, stack uint64, t *task) error {
	r := bufio.NewReader(io.NewSectionReader(m, int64(stack), math.MaxInt64))
	at := stack
	var err error
	next := func() (word uint64) {
		at += 8
		err = errors.Join(err, binary.Read(r, binary.NativeEndian, &word))
		return word
	}
	next() // argc
	for lists := 0; lists < 2; {
		if next() == 0 { // ends the arguments, and then the environment
			lists++
		}
	}
	for {
		entry := at
		switch kind, value := next(), next(); kind {
		case atNull:
			return err
		case atRandom:
			err = errors.Join(err, m.fill(value, 16, t.draw(16)))
		case atVDSO:
			err = errors.Join(err, m.putWords(entry, atIgnore))
		}
	}
}

// loadFilter has the program call seccomp in place of its first call, and then make that call.
func (p *Pin) loadFilter(pid int, t *task) {
	var saved registers
	if saved.load(pid) != nil {
		return
	}
	if !saved.entering() { // the end of execve
		t.next = func() { p.loadFilter(pid, t) }
		return
	}
	m, r := memoryOf(pid), saved
	program := below(r.stack(), len(p.filter)+16)
	header := program + uint64(len(p.filter))
	r.setCall(unix.SYS_SECCOMP)
	*r.arg(0), *r.arg(1), *r.arg(2) = unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_SPEC_ALLOW, header
	err := errors.Join(m.Write(program, p.filter), m.putWords(header, uint64(len(p.filter)/unix.SizeofSockFilter), program), r.store(pid))
	p.require(pid, err)
	t.next = func() {
		err := r.load(pid)
		if err == nil && r.result() < 0 {
			err = unix.Errno(-r.result())
		}
		saved.repeatCall()
		p.require(pid, errors.Join(err, saved.store(pid)))
		t.filtered = true
	}
}

// require kills a program that would otherwise run unpinned without a word.
func (p *Pin) require(pid int, err error) {
	if err != nil && !errors.Is(err, unix.ESRCH) {
		p.err = fmt.Errorf("cannot pin chance and time: %w", err)
		_ = unix.Kill(pid, unix.SIGKILL) // it may have ended
	}
}

// below returns room on a stack, past the red zone in which functions keep data.
func below(stack uint64, size int) uint64 { return (stack - 128 - uint64(size)) &^ 15 }
