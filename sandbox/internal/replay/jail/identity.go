package jail

import (
	"encoding/binary"
	"runtime"

	seccomp "github.com/seccomp/libseccomp-golang"
	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/filter"
	"example.org/reprise/sandbox/internal/harness/program"
	"example.org/reprise/sandbox/internal/harness/rules"
	"example.org/reprise/sandbox/internal/harness/tracee"
)

// A user namespace that needs no privilege has one user and one group, and the kernel
// says EINVAL of any other. This filter gives the answers of a real machine instead.

// identityFilter returns it. It notifies only if the program has supplementary groups.
func identityFilter(spec *program.Spec) filter.Program {
	const keep, mostGroups = ^uint32(0), 32 // more would not fit in a filter
	refused := rules.Otherwise(rules.Refuse(unix.EPERM))
	chown := func(uidArg int) (p rules.Policy) {
		if spec.UID == 0 {
			return rules.Always(rules.Refuse(0)) // tar and cp -p give files away, and here there is nobody to give them to
		}
		for _, uid := range []uint32{keep, spec.UID} {
			p = append(p, rules.When(rules.Allow, rules.Equals(uidArg, uid), rules.Equals(uidArg+1, keep)),
				rules.When(rules.Allow, rules.Equals(uidArg, uid), rules.Equals(uidArg+1, spec.GID)))
			for _, gid := range spec.Groups[:min(len(spec.Groups), mostGroups)] {
				p = append(p, rules.When(rules.Refuse(0), rules.Equals(uidArg, uid), rules.Equals(uidArg+1, gid)))
			}
		}
		return append(p, refused)
	}
	// Each of the first arguments is the program's own id, or -1.
	only := func(own uint32, count int) (p rules.Policy) {
		for choice := range 1 << count {
			var tests rules.Tests
			for arg := range count {
				tests = append(tests, rules.Equals(arg, []uint32{keep, own}[choice>>arg&1])...)
			}
			p = append(p, rules.When(rules.Allow, tests))
		}
		return append(p, refused)
	}
	groups := rules.Refuse(0)
	if len(spec.Groups) > 0 {
		groups = rules.Notify
	}
	noNesting := rules.Policy{rules.When(rules.Allow, rules.Masked(0, unix.CLONE_NEWUSER, 0)), refused} // the limit alone says ENOSPC

	table := rules.Table{Arch: auditArch(), Policies: map[int]rules.Policy{}}
	for name, policy := range map[string]rules.Policy{
		"chown": chown(1), "lchown": chown(1), "fchown": chown(1), "fchownat": chown(2), "getgroups": rules.Always(groups),
		"setuid": only(spec.UID, 1), "setreuid": only(spec.UID, 2), "setresuid": only(spec.UID, 3),
		"setgid": only(spec.GID, 1), "setregid": only(spec.GID, 2), "setresgid": only(spec.GID, 3),
		"unshare": noNesting, "clone": noNesting,
	} {
		if number, err := seccomp.GetSyscallFromName(name); err == nil && number >= 0 {
			table.Policies[int(number)] = policy
		}
	}
	return rules.Compile(rules.Allow, table)
}

// auditArch is how a filter knows this machine's own calls.
func auditArch() uint32 {
	return map[string]uint32{"amd64": unix.AUDIT_ARCH_X86_64, "arm64": unix.AUDIT_ARCH_AARCH64}[runtime.GOARCH]
}

// takeIdentity puts the identity filter in force.
func (p *initProcess) takeIdentity() error {
	if len(p.Groups) > 0 {
		if listener, err := identityFilter(&p.Spec.Spec).ListenInterruptibly(); err == nil {
			go tellGroups(tracee.Listener(listener), p.Groups)
			return nil
		}
		p.Groups = nil // a container's manager listens already
	}
	return identityFilter(&p.Spec.Spec).Load()
}

func tellGroups(listener tracee.Listener, groups []uint32) {
	raw, _ := binary.Append(nil, binary.NativeEndian, groups) // they have a fixed size
	for n := new(tracee.Notification); listener.Next(n); {
		switch size := int(int32(n.Args[0])); {
		case size != 0 && size < len(groups):
			listener.Return(n.ID, 0, unix.EINVAL)
		case size != 0 && tracee.Memory(n.Thread).Write(n.Args[1], raw) != nil:
			listener.Return(n.ID, 0, unix.EFAULT)
		default:
			listener.Return(n.ID, int64(len(groups)), 0)
		}
	}
}
