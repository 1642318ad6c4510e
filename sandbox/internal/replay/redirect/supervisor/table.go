package supervisor

import (
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// row says what becomes of a system call. One that has no row gives ENOSYS.
type row struct {
	name   string // or several, with spaces between
	policy policy // the default is to notify

	answer func(*call) error       // for a notification
	stop   func(*call, *registers) // for a ptrace stop
	// operands put the arguments of an older call in the order of its newest form, which the handler takes.
	operands []operand

	byDescriptor bool // the first argument is the file, and there is no path
	changes      bool // it must not be done twice
	mayWait      bool // natively too, so that a signal may end it with EINTR
	ofIdentity   bool // it tells only the user or group
	noted        bool // as the thread's [tracee.Wait]
}

// operand is an argument by its number from 1, or else a constant.
type operand struct {
	arg   int
	value int64
}

func (o operand) of(args [6]uint64) uint64 {
	if o.arg > 0 {
		return args[o.arg-1]
	}
	return uint64(o.value)
}

func fixed(value int64) operand { return operand{value: value} }

func as(operands ...operand) []operand { return operands }

var (
	a1, a2, a3, a4, a5 = operand{arg: 1}, operand{arg: 2}, operand{arg: 3}, operand{arg: 4}, operand{arg: 5}

	cwd, none, noFollow = fixed(unix.AT_FDCWD), fixed(0), fixed(unix.AT_SYMLINK_NOFOLLOW)
)

// rowsByName returns the table, with the given rows in place of those that have their names.
func rowsByName(replacements ...row) map[string]*row {
	byName := map[string]*row{}
	for _, r := range slices.Concat(fileRows(), attributeRows(), processRows(), socketRows(), kernelRows(), replacements) {
		if r.policy == nil {
			r.policy = always(notify)
		}
		for name := range strings.FieldsSeq(r.name) {
			named := r
			named.name = name
			byName[name] = &named
		}
	}
	return byName
}
