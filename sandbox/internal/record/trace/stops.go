package trace

import (
	"os"

	seccomp "github.com/seccomp/libseccomp-golang"
	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/filter"
	"example.org/reprise/sandbox/internal/harness/tracee"
)

// modeRequests are the ioctls by which a program takes charge of a terminal.
var modeRequests = []uint64{unix.TCGETS, unix.TCSETS, unix.TCSETSW, unix.TCSETSF, unix.TCGETS2, unix.TCSETS2, unix.TCSETSW2, unix.TCSETSF2,
	unix.TCFLSH, unix.TIOCGPGRP, unix.TIOCSPGRP}

// filter stops the calls of the table, and hands the tracer the row of each.
func (cfg *Config) filter() *filter.Filter {
	const low32 = 1<<32 - 1
	f := filter.New()
	for i := range calls {
		c := &calls[i]
		stop := seccomp.ActTrace.SetReturnCode(int16(i))
		switch {
		case c.name == "sendto":
			f.Add(c.name, stop, notNull(c.file.path))
		case c.name == "clone":
			f.Add(c.name, stop, filter.Masked(0, unix.CLONE_UNTRACED, unix.CLONE_UNTRACED))
			for _, namespace := range namespaces {
				f.Add(c.name, stop, filter.Masked(0, namespace, namespace))
			}
		case c.decoding == newIdentity:
			if os.Geteuid() == 0 {
				f.Add(c.name, stop)
			}
		case c.decoding == waitTimespec && tracee.ForgetsCalls:
			f.Add(c.name, stop)
		case c.decoding == waitTimespec, c.decoding == waitMillis && tracee.ForgetsCalls:
			f.Add(c.name, stop, notNull(c.flags))
		case c.decoding == waitMillis:
			// Event loops that poll with 0, or wait with -1, must not stop. A rule can test an
			// argument only once, so these ask for a low bit without the sign.
			for bit := range 12 {
				f.Add(c.name, stop, filter.Masked(uint(c.flags-1), 1<<31|1<<bit, 1<<bit))
			}
		case c.decoding == terminalModes:
			for i := 0; i < len(modeRequests) && cfg.RealTerminal != nil; i++ {
				f.Add(c.name, stop, filter.Masked(0, low32, 1), filter.Masked(1, low32, modeRequests[i]))
			}
		case c.decoding == toStderr:
			if cfg.BeforeStderr != nil || cfg.WroteStderr != nil {
				f.Add(c.name, stop, filter.Masked(0, low32, 2))
			}
		case c.decoding == fromStdin:
			if cfg.Typed != nil {
				f.Add(c.name, stop, filter.Masked(0, low32, 0))
			}
		default:
			c.addTo(f, stop)
		}
	}
	return f
}

func notNull(a arg) seccomp.ScmpCondition {
	return seccomp.ScmpCondition{Argument: uint(a - 1), Op: seccomp.CompareNotEqual}
}

func (c *call) addTo(f *filter.Filter, action seccomp.ScmpAction) {
	if c.decoding != statFlags {
		f.Add(c.name, action)
		return
	}
	f.Add(c.name, action, filter.Masked(uint(c.flags-1), unix.AT_EMPTY_PATH, 0))
	// Only a descriptor can be meant by an empty path; AT_FDCWD is negative.
	f.Add(c.name, action, filter.Masked(0, 1<<31, 1<<31))
}
