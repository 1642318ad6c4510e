package supervisor

import (
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/redirect/confine"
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

func rowsByName() map[string]*row {
	byName := map[string]*row{}
	for _, r := range slices.Concat(fileRows(), attributeRows(), processRows(), socketRows(), kernelRows()) {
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

func fileRows() []row {
	return []row{
		{name: "openat", answer: (*call).open},
		{name: "open", answer: (*call).open, operands: as(cwd, a1, a2, a3)},
		{name: "creat", answer: (*call).open, operands: as(cwd, a1, fixed(unix.O_CREAT|unix.O_WRONLY|unix.O_TRUNC), a2)},
		{name: "openat2", answer: (*call).openHow},
		{name: "getdents getdents64", answer: (*call).list, changes: true},
		{name: "readlinkat", answer: (*call).readlink},
		{name: "readlink", answer: (*call).readlink, operands: as(cwd, a1, a2, a3)},
		{name: "getcwd", answer: (*call).getcwd},
		{name: "chdir", answer: (*call).chdir, operands: as(cwd, a1), changes: true},
		{name: "fchdir", answer: (*call).chdir, operands: as(a1), byDescriptor: true},
		{name: "umask", answer: (*call).setUmask, changes: true},

		{name: "mkdirat", answer: (*call).mkdir, changes: true},
		{name: "mkdir", answer: (*call).mkdir, operands: as(cwd, a1, a2), changes: true},
		{name: "mknodat", answer: (*call).mknod, changes: true},
		{name: "mknod", answer: (*call).mknod, operands: as(cwd, a1, a2), changes: true},
		{name: "symlinkat", answer: (*call).symlink, changes: true},
		{name: "symlink", answer: (*call).symlink, operands: as(a1, cwd, a2), changes: true},
		{name: "linkat", answer: (*call).link, changes: true},
		{name: "link", answer: (*call).link, operands: as(cwd, a1, cwd, a2), changes: true},
		{name: "unlinkat", answer: (*call).unlink, changes: true},
		{name: "unlink", answer: (*call).unlink, operands: as(cwd, a1), changes: true},
		{name: "rmdir", answer: (*call).unlink, operands: as(cwd, a1, fixed(unix.AT_REMOVEDIR)), changes: true},
		{name: "renameat2", answer: (*call).rename, changes: true},
		{name: "renameat", answer: (*call).rename, operands: as(a1, a2, a3, a4), changes: true},
		{name: "rename", answer: (*call).rename, operands: as(cwd, a1, cwd, a2), changes: true},

		{name: "execveat", policy: always(stop), stop: (*call).enterExec},
		{name: "execve", policy: always(stop), stop: (*call).enterExec, operands: as(cwd, a1, a2, a3)},
	}
}

func attributeRows() []row {
	rows := []row{
		{name: "newfstatat fstatat64", answer: (*call).stat},
		{name: "stat stat64", answer: (*call).stat, operands: as(cwd, a1, a2)},
		{name: "lstat lstat64", answer: (*call).stat, operands: as(cwd, a1, a2, noFollow)},
		{name: "fstat fstat64", answer: (*call).stat, operands: as(a1, none, a2), byDescriptor: true},
		{name: "statx", answer: (*call).statx},
		{name: "statfs", answer: (*call).statfs, operands: as(cwd, a1, a2)},
		{name: "statfs64", answer: (*call).statfs, operands: as(cwd, a1, a3)},
		{name: "fstatfs", answer: (*call).statfs, operands: as(a1, none, a2), byDescriptor: true},
		{name: "fstatfs64", answer: (*call).statfs, operands: as(a1, none, a3), byDescriptor: true},
		{name: "faccessat2", answer: (*call).access},
		{name: "faccessat", answer: (*call).access, operands: as(a1, a2, a3)},
		{name: "access", answer: (*call).access, operands: as(cwd, a1, a2)},

		{name: "fchmodat", answer: (*call).chmod, operands: as(a1, a2, a3), changes: true},
		{name: "chmod", answer: (*call).chmod, operands: as(cwd, a1, a2), changes: true},
		{name: "fchmod", answer: (*call).chmod, operands: as(a1, none, a2), byDescriptor: true},
		{name: "fchownat", answer: (*call).chown},
		{name: "chown chown32", answer: (*call).chown, operands: as(cwd, a1, a2, a3)},
		{name: "lchown lchown32", answer: (*call).chown, operands: as(cwd, a1, a2, a3, noFollow)},
		{name: "fchown fchown32", answer: (*call).chown, operands: as(a1, none, a2, a3), byDescriptor: true},
		{name: "utimensat utimensat_time64", answer: (*call).setTimes},
		{name: "futimesat", answer: (*call).setTimes, operands: as(a1, a2, a3)},
		{name: "utimes utime", answer: (*call).setTimes, operands: as(cwd, a1, a2)},
		{name: "truncate truncate64", answer: (*call).truncate, operands: as(cwd, a1, a2, a3)},
	}
	for _, x := range []row{
		{name: "getxattr", answer: (*call).getXattr},
		{name: "listxattr", answer: (*call).listXattrs},
		{name: "setxattr", answer: (*call).setXattr, changes: true},
		{name: "removexattr", answer: (*call).removeXattr, changes: true},
	} {
		byPath, ofLink, byDescriptor := x, x, x
		byPath.operands = as(cwd, a1, a2, a3, a4, a5)
		ofLink.name, ofLink.operands = "l"+x.name, byPath.operands
		byDescriptor.name, byDescriptor.operands, byDescriptor.byDescriptor = "f"+x.name, as(a1, none, a2, a3, a4, a5), true
		rows = append(rows, byPath, ofLink, byDescriptor)
	}
	return rows
}

func processRows() []row {
	const ioprioProcess, signBit = 1, 1 << 31
	unlessPlainClock := policy{when(allow, masked(0, signBit, 0)), otherwise(notify)}
	unlessOwn := policy{when(allow, equals(0, 0)), otherwise(notify)}
	return []row{
		{name: "clone", stop: (*call).clone, policy: policy{
			when(allow, masked(0, namespaceFlags|unix.CLONE_UNTRACED, 0)), when(stop, masked(0, namespaceFlags, 0)), otherwise(refuse(unix.EPERM))}},
		{name: "clone3", policy: always(stop), stop: (*call).clone3},
		{name: "unshare", answer: (*call).unshare, policy: policy{when(notify, masked(0, namespaceFlags|unix.CLONE_NEWTIME, 0)), otherwise(refuse(unix.EPERM))}},
		// We could no longer read the memory of a process that is not dumpable.
		{name: "prctl", answer: (*call).keepRights, policy: policy{
			when(refuse(0), equals(0, unix.PR_SET_DUMPABLE)), when(notify, equals(0, unix.PR_SET_KEEPCAPS)), otherwise(allow)}},

		{name: "kill", answer: (*call).kill, policy: unlessOwn},
		{name: "tkill tgkill rt_sigqueueinfo rt_tgsigqueueinfo pidfd_open process_vm_readv process_vm_writev", answer: (*call).ofProcess},
		{name: "prlimit64 get_robust_list move_pages migrate_pages sched_setaffinity sched_setparam sched_setscheduler sched_setattr",
			answer: (*call).ofProcess, policy: unlessOwn},
		{name: "getpgid getsid sched_getaffinity sched_getparam sched_getscheduler sched_getattr sched_rr_get_interval sched_rr_get_interval_time64",
			answer: (*call).aboutProcess, policy: unlessOwn},
		{name: "getpriority setpriority", answer: (*call).ofProcess, operands: as(a2), policy: policy{
			when(allow, equals(0, unix.PRIO_PROCESS), equals(1, 0)), when(allow, equals(0, unix.PRIO_PGRP), equals(1, 0)),
			when(notify, equals(0, unix.PRIO_PROCESS)), when(notify, equals(0, unix.PRIO_PGRP)), otherwise(refuse(unix.EPERM))}},
		{name: "ioprio_get ioprio_set", answer: (*call).ofProcess, operands: as(a2), policy: policy{
			when(notify, equals(0, ioprioProcess)), otherwise(refuse(unix.EPERM))}},
		{name: "clock_gettime clock_gettime64 clock_getres clock_getres_time64 timer_create", answer: (*call).ofClock, policy: unlessPlainClock},
		{name: "clock_nanosleep clock_nanosleep_time64", answer: (*call).ofClock, mayWait: true, policy: unlessPlainClock},
		{name: "pidfd_send_signal", answer: (*call).signalByDescriptor},
		{name: "fcntl fcntl64", answer: (*call).setOwner, mayWait: true, policy: policy{
			when(notify, equals(1, unix.F_SETOWN)), when(notify, equals(1, unix.F_SETOWN_EX)),
			// A lease on a cached file would hold up other runs.
			when(refuse(unix.EINVAL), equals(1, unix.F_SETLEASE)), when(refuse(unix.EINVAL), equals(1, unix.F_NOTIFY)), otherwise(allow)}},

		{name: "uname", answer: (*call).uname},
		{name: "getuid getuid32 getgid getgid32", answer: (*call).getRealID, ofIdentity: true},
		{name: "geteuid geteuid32 getegid getegid32", answer: (*call).getEffectiveID, ofIdentity: true},
		{name: "getresuid getresuid32 getresgid getresgid32", answer: (*call).getIDs, ofIdentity: true},
		{name: "setuid setuid32 setgid setgid32", answer: (*call).setID, changes: true},
		{name: "setreuid setreuid32 setregid setregid32", answer: (*call).setTwoIDs, changes: true},
		{name: "setresuid setresuid32 setresgid setresgid32", answer: (*call).setThreeIDs, changes: true},
		{name: "setfsuid setfsuid32 setfsgid setfsgid32", answer: (*call).getEffectiveID},
		{name: "getgroups getgroups32", answer: (*call).getGroups},
		{name: "setgroups setgroups32", answer: (*call).setGroups},
		{name: "capset", policy: always(refuse(0))}, // it has none to lose, and root's rights are ours to give
		{name: "capget", answer: (*call).getCapabilities},

		{name: "shmget semget msgget", answer: (*call).getIPC, changes: true},
		{name: "shmat shmctl semctl msgctl", answer: (*call).useIPC},
		{name: "semop semtimedop semtimedop_time64 msgsnd msgrcv", answer: (*call).useIPC, mayWait: true},
		{name: "ipc", answer: (*call).multiplexedIPC, mayWait: true},
		{name: "mq_open", answer: (*call).openQueue, changes: true},
		{name: "mq_unlink", answer: (*call).unlinkQueue, changes: true},
	}
}

// ownOptions are those of the level SOL_SOCKET for which the real socket has the wrong answer.
var ownOptions = []uint32{unix.SO_DOMAIN, unix.SO_TYPE, unix.SO_PROTOCOL, unix.SO_PEERCRED, unix.SO_REUSEPORT}

// refusedOptions would tell of the supervisor, which has made the connection.
var refusedOptions = []uint32{unix.SO_PEERPIDFD, unix.SO_PEERGROUPS, unix.SO_PEERSEC, unix.SO_PEERNAME}

func socketRows() []row {
	const typeBits, ioctlType = 0xf, 0xff00
	var options policy
	for _, option := range ownOptions {
		options = append(options, when(notify, equals(1, unix.SOL_SOCKET), equals(2, option)))
	}
	for _, option := range refusedOptions {
		options = append(options, when(refuse(unix.ENOPROTOOPT), equals(1, unix.SOL_SOCKET), equals(2, option)))
	}
	options = append(options, when(allow, equals(1, unix.SOL_SOCKET)), otherwise(notify))
	return []row{
		{name: "socket", answer: (*call).socket},
		{name: "socketpair", answer: (*call).socketPair, changes: true, policy: policy{
			when(allow, equals(0, unix.AF_UNIX), masked(1, typeBits, unix.SOCK_STREAM)),
			when(allow, equals(0, unix.AF_UNIX), masked(1, typeBits, unix.SOCK_SEQPACKET)), otherwise(notify)}},
		{name: "bind", answer: (*call).bind, changes: true},
		{name: "listen", answer: (*call).listen},
		{name: "connect", answer: (*call).connect, changes: true},
		{name: "accept accept4", policy: always(stop), stop: (*call).accept},
		{name: "getsockname getpeername", answer: (*call).socketName},
		{name: "getsockopt", answer: (*call).getOption, policy: options},
		{name: "setsockopt", answer: (*call).setOption, policy: options},
		{name: "sendto", answer: (*call).sendTo, changes: true, mayWait: true, policy: policy{when(allow, isNull(4)), otherwise(notify)}},
		{name: "recvfrom", answer: (*call).receiveFrom, changes: true, mayWait: true, policy: policy{when(allow, isNull(4)), otherwise(notify)}},
		{name: "sendmsg", answer: (*call).sendMessage, changes: true, mayWait: true, policy: policy{
			when(allow, equals(2, confine.HandOverFlags)), otherwise(notify)}},
		{name: "recvmsg", answer: (*call).receiveMessage, changes: true, mayWait: true},
		{name: "sendmmsg recvmmsg recvmmsg_time64", answer: (*call).manyMessages, mayWait: true},
		{name: "socketcall", answer: (*call).multiplexedSocket, stop: (*call).multiplexedAccept, changes: true, mayWait: true, policy: policy{
			when(stop, equals(0, socketcallAccept)), when(stop, equals(0, socketcallAccept4)), otherwise(notify)}},

		// A file's owner may do much through ioctl, so only that of terminals and a few others pass.
		{name: "ioctl", answer: (*call).interfaceControl, mayWait: true, policy: policy{
			when(refuse(unix.EPERM), equals(1, unix.TIOCSTI)), when(refuse(unix.EPERM), equals(1, unix.TIOCLINUX)),
			when(refuse(unix.EPERM), equals(1, unix.TIOCSETD)), when(allow, masked(1, ioctlType, 'T'<<8)),
			when(allow, equals(1, unix.SIOCATMARK)), when(notify, masked(1, ioctlType, unix.SIOCGIFCONF&ioctlType)),
			when(allow, equals(1, unix.FICLONE)), when(allow, equals(1, unix.RNDGETENTCNT)), otherwise(refuse(unix.ENOTTY))}},
	}
}
