package supervisor

import (
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/filter"
	"example.org/reprise/sandbox/internal/harness/program"
	"example.org/reprise/sandbox/internal/harness/rules"
	"example.org/reprise/sandbox/internal/replay/engine"
)

// judge runs the compiled filter in another implementation of BPF than the kernel's.
func judge(t *testing.T, goarch string, devices ...engine.HostFile) func(arch uint32, number int, args ...uint64) action {
	t.Helper()
	s := &supervisor{Config: Config{Command: &engine.Command{Spec: program.Spec{UID: 4321}, Devices: devices}}}
	compiled := s.filter(abisOf(goarch))
	if len(compiled) > filter.MaxSize {
		t.Fatalf("the filter has %d bytes", len(compiled))
	}
	raw := make([]bpf.RawInstruction, len(compiled)/unix.SizeofSockFilter)
	_, _ = binary.Decode(compiled, native, raw)
	instructions, _ := bpf.Disassemble(raw)
	vm, err := bpf.NewVM(instructions)
	if err != nil {
		t.Fatal(err)
	}
	return func(arch uint32, number int, args ...uint64) action {
		words := []uint32{uint32(number), arch, 0, 0}
		for _, arg := range append(args, make([]uint64, 6)...) {
			words = append(words, uint32(arg), uint32(arg>>32))
		}
		data, _ := binary.Append(nil, binary.BigEndian, words) // as that machine loads them
		result, err := vm.Run(data)
		if err != nil {
			t.Fatal(err)
		}
		return action(result)
	}
}

func TestNoCallThatNamesAFileOrAnAddressReachesTheKernel(t *testing.T) {
	fates := map[string]func(uint32, int, ...uint64) action{"amd64": judge(t, "amd64"), "arm64": judge(t, "arm64")}
	kernels := map[string]bothABIs{"amd64": abisOf("amd64"), "arm64": abisOf("arm64")}
	for name := range strings.FieldsSeq(`open openat openat2 creat stat lstat stat64 lstat64 oldstat oldlstat newfstatat fstatat64 statx statfs statfs64 ustat
		access faccessat faccessat2 readlink readlinkat chdir fchdir chroot mkdir mkdirat mknod mknodat rmdir unlink unlinkat link linkat symlink symlinkat
		rename renameat renameat2 chmod fchmod fchmodat chown lchown fchown chown32 fchownat utime utimes utimensat utimensat_time64 futimesat truncate truncate64
		getxattr lgetxattr setxattr lsetxattr fsetxattr listxattr llistxattr removexattr lremovexattr fremovexattr execve execveat uselib
		inotify_add_watch fanotify_mark name_to_handle_at open_by_handle_at mount umount umount2 open_tree fsconfig acct swapon quotactl mq_open mq_unlink
		getdents getdents64 readdir io_uring_setup socket bind connect socketcall ipc shmget shmat ptrace pidfd_open pidfd_getfd clone3`) {
		known := false
		for goarch, fate := range fates {
			for _, a := range kernels[goarch].all() {
				number, has := a.numbers[name]
				known = known || has
				if has && fate(a.arch, number) == allow {
					t.Errorf("%s passes for %d-byte words on %s", name, a.Word, goarch)
				}
			}
		}
		if !known {
			t.Errorf("there is no call %s", name)
		}
	}
}

func TestTheFilterReadsArgumentsAsTheKernelDoes(t *testing.T) {
	fate, wide := judge(t, "amd64"), abisOf("amd64").wide
	const upper, x32 = 1 << 32, 1 << 30
	for _, c := range []struct {
		name string
		args []uint64
		want action
	}{
		{"read", nil, allow},
		{"ioctl", []uint64{0, unix.TCGETS}, allow},
		{"ioctl", []uint64{0, upper | unix.TIOCSTI}, refuse(unix.EPERM)},
		{"ioctl", []uint64{0, unix.FS_IOC_SETFLAGS}, refuse(unix.ENOTTY)},
		{"sendto", []uint64{3, 1, 1, 0, 0}, allow},
		{"sendto", []uint64{3, 1, 1, 0, upper}, notify},
		{"kill", []uint64{upper | 1}, notify},
		{"clone", []uint64{unix.CLONE_VM}, allow},
		{"clone", []uint64{unix.CLONE_UNTRACED}, stop},
		{"clone", []uint64{unix.CLONE_UNTRACED | unix.CLONE_NEWUSER}, refuse(unix.EPERM)},
		{"socketpair", []uint64{unix.AF_UNIX, unix.SOCK_STREAM | unix.SOCK_CLOEXEC}, allow},
		{"socketpair", []uint64{unix.AF_UNIX, unix.SOCK_DGRAM}, notify},
		{"socketpair", []uint64{unix.AF_TIPC, unix.SOCK_STREAM}, notify},
		{"getuid", nil, notify},
	} {
		if got := fate(wide.arch, wide.numbers[c.name], c.args...); got != c.want {
			t.Errorf("%s%#x: %#x, want %#x", c.name, c.args, got, c.want)
		}
	}
	for _, got := range []action{fate(wide.arch, lastCall+1), fate(wide.arch, x32), fate(wide.arch, -1), fate(unix.AUDIT_ARCH_AARCH64, 0)} {
		if got != refuse(unix.ENOSYS) {
			t.Errorf("an unknown call gets %#x", got)
		}
	}
}

func TestArm64HasARowForEachCallThatX86Has(t *testing.T) {
	fate, arm, x86 := judge(t, "arm64"), abisOf("arm64").wide, abisOf("amd64").wide
	for name, number := range arm.numbers {
		if other, shared := x86.numbers[name]; !shared || (arm.row(number) == unknownCall) != (x86.row(other) == unknownCall) {
			t.Errorf("%s differs", name)
		}
	}
	if got := fate(arm.arch, arm.numbers["clone"], unix.CLONE_NEWUSER); got != stop {
		t.Errorf("a new namespace gets %#x", got)
	}
	if got := fate(unix.AUDIT_ARCH_ARM, 5); got != refuse(unix.ENOSYS) {
		t.Errorf("a 32-bit open gets %#x", got)
	}
}

func TestEveryRowHasItsHandlerAndItsCall(t *testing.T) {
	x86 := abisOf("amd64")
	for name, r := range rowsByName() {
		does := func(a action) bool {
			return slices.ContainsFunc(r.policy, func(c rules.Clause) bool { return c.Action == a })
		}
		if does(notify) != (r.answer != nil) || does(stop) != (r.stop != nil) || r.policy[len(r.policy)-1].Tests != nil {
			t.Errorf("the policy of %s does not fit its handlers", name)
		}
		_, wide := x86.wide.numbers[name]
		_, narrow := x86.narrow.numbers[name]
		if !wide && !narrow {
			t.Errorf("there is no call %s", name)
		}
	}
}
