package supervisor

import (
	"os"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/filter"
	"example.org/reprise/sandbox/internal/harness/rules"
)

// Short names, so that the tables can be read.
type (
	policy = rules.Policy
	action = rules.Action
)

const allow, notify, stop = rules.Allow, rules.Notify, rules.Stop

var (
	always, when, otherwise, refuse = rules.Always, rules.When, rules.Otherwise, rules.Refuse
	masked, equals, isNull          = rules.Masked, rules.Equals, rules.IsNull
)

// filter returns the filter for this run.
func (s *supervisor) filter(both bothABIs) filter.Program {
	// Then the kernel would give the same answers. Root may yet become another user.
	sameUser := s.UID != 0 && int(s.UID) == os.Getuid() && int(s.UID) == os.Geteuid() && int(s.GID) == os.Getgid() && int(s.GID) == os.Getegid()
	var tables []rules.Table
	for _, a := range both.all() {
		t := rules.Table{Arch: a.arch, Policies: map[int]policy{}}
		for number := range a.rows {
			r := a.row(number)
			t.Policies[number] = r.policy
			if r.ofIdentity && sameUser {
				t.Policies[number] = always(allow)
			}
			if r.name == "ioctl" && len(s.Devices) > 0 {
				t.Policies[number] = withDevices(r.policy)
			}
		}
		tables = append(tables, t)
	}
	return rules.Compile(refuse(unix.ENOSYS), tables...)
}
