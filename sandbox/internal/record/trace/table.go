package trace

// arg is the position of an argument, counted from 1 so that 0 means none.
type arg uint8

// place says how a call names a file: by a path from a directory descriptor,
// by a path alone, or by a descriptor alone.
type place struct{ dirfd, path arg }

// decoding says what more there is to a call than its row tells.
type decoding uint8

const (
	plain     decoding = iota
	atFlags            // flags holds AT_SYMLINK_NOFOLLOW, AT_SYMLINK_FOLLOW and AT_EMPTY_PATH
	statFlags          // atFlags, but with AT_EMPTY_PATH it is fstat, which needs no stop
	openFlags          // flags holds O_ flags
	openHow            // flags points to a struct open_how
	swapFlags          // flags holds RENAME_EXCHANGE
	address            // file.path points to a socket address, and flags is its length
	listening          // the socket may have been given its port by the kernel

	// The rest name no file.
	unseen        // the call changes what paths mean, or opens a file with no path
	toStderr      // traced on descriptor 2, if Config.BeforeStderr is set
	fromStdin     // traced on descriptor 0, if Config.Typed is set
	terminalModes // traced on descriptor 1, if Config.RealTerminal is set
	waitMillis    // flags holds a time limit
	waitTimespec  // flags points to one
	cloning       // the child may ask not to be traced
	isolating     // traced if it makes a user or mount namespace
	newIdentity   // traced for root; flags says how many of the arguments are ids
	tracing       // the caller may want a thread that is ours
)

// call is a row of the table. The filter hands the tracer the row's index, so
// the table holds no call numbers and serves every architecture.
type call struct {
	name     string
	op       Op
	file, to place
	noFollow bool
	decoding decoding
	flags    arg
	rights   arg // R_OK, W_OK and X_OK
}

var (
	path1  = place{path: 1}
	path2  = place{path: 2}
	at1    = place{dirfd: 1, path: 2}
	at2    = place{dirfd: 2, path: 3}
	at3    = place{dirfd: 3, path: 4}
	byFile = place{dirfd: 1}
)

var calls = [...]call{
	{name: "open", file: path1, decoding: openFlags, flags: 2},
	{name: "openat", file: at1, decoding: openFlags, flags: 3},
	{name: "openat2", file: at1, decoding: openHow, flags: 3},
	{name: "creat", op: Overwrite, file: path1},
	{name: "truncate", op: Write, file: path1},
	{name: "truncate64", op: Write, file: path1},
	{name: "execve", op: Exec, file: path1},
	{name: "execveat", op: Exec, file: at1, decoding: atFlags, flags: 5},

	{name: "stat", op: Stat, file: path1},
	{name: "stat64", op: Stat, file: path1},
	{name: "oldstat", op: Stat, file: path1},
	{name: "lstat", op: Stat, file: path1, noFollow: true},
	{name: "lstat64", op: Stat, file: path1, noFollow: true},
	{name: "oldlstat", op: Stat, file: path1, noFollow: true},
	{name: "newfstatat", op: Stat, file: at1, decoding: statFlags, flags: 4},
	{name: "fstatat64", op: Stat, file: at1, decoding: statFlags, flags: 4},
	{name: "statx", op: Stat, file: at1, decoding: statFlags, flags: 3},
	{name: "statfs", op: Stat, file: path1},
	{name: "statfs64", op: Stat, file: path1},
	{name: "readlink", op: Stat, file: path1, noFollow: true},
	{name: "readlinkat", op: Stat, file: at1, noFollow: true},
	{name: "inotify_add_watch", op: Stat, file: path2},
	{name: "name_to_handle_at", op: Stat, file: at1},
	{name: "open_tree", op: Stat, file: at1},
	{name: "access", op: Probe, file: path1, rights: 2},
	{name: "faccessat", op: Probe, file: at1, rights: 3},
	{name: "faccessat2", op: Probe, file: at1, rights: 3, decoding: atFlags, flags: 4},
	{name: "chdir", op: Probe, file: path1},

	{name: "getxattr", op: Xattr, file: path1},
	{name: "lgetxattr", op: Xattr, file: path1, noFollow: true},
	{name: "listxattr", op: Xattr, file: path1},
	{name: "llistxattr", op: Xattr, file: path1, noFollow: true},

	{name: "mkdir", op: Make, file: path1, noFollow: true},
	{name: "mkdirat", op: Make, file: at1, noFollow: true},
	{name: "mknod", op: Make, file: path1, noFollow: true},
	{name: "mknodat", op: Make, file: at1, noFollow: true},
	{name: "symlink", op: Make, file: path2, noFollow: true},
	{name: "symlinkat", op: Make, file: at2, noFollow: true},
	{name: "unlink", op: Remove, file: path1, noFollow: true},
	{name: "unlinkat", op: Remove, file: at1, noFollow: true},
	{name: "rmdir", op: Remove, file: path1, noFollow: true},
	{name: "link", op: Link, file: path1, to: path2, noFollow: true},
	{name: "linkat", op: Link, file: at1, to: at3, noFollow: true, decoding: atFlags, flags: 5},
	{name: "rename", op: Rename, file: path1, to: path2, noFollow: true},
	{name: "renameat", op: Rename, file: at1, to: at3, noFollow: true},
	{name: "renameat2", op: Rename, file: at1, to: at3, noFollow: true, decoding: swapFlags, flags: 5},

	{name: "chmod", op: Change, file: path1},
	{name: "fchmod", op: Change, file: byFile},
	{name: "fchmodat", op: Change, file: at1},
	{name: "chown", op: Change, file: path1},
	{name: "chown32", op: Change, file: path1},
	{name: "lchown", op: Change, file: path1, noFollow: true},
	{name: "lchown32", op: Change, file: path1, noFollow: true},
	{name: "fchown", op: Change, file: byFile},
	{name: "fchown32", op: Change, file: byFile},
	{name: "fchownat", op: Change, file: at1, decoding: atFlags, flags: 5},
	{name: "utime", op: Change, file: path1},
	{name: "utimes", op: Change, file: path1},
	{name: "futimesat", op: Change, file: at1},
	{name: "utimensat", op: Change, file: at1, decoding: atFlags, flags: 4},
	{name: "utimensat_time64", op: Change, file: at1, decoding: atFlags, flags: 4},
	{name: "setxattr", op: Change, file: path1},
	{name: "lsetxattr", op: Change, file: path1, noFollow: true},
	{name: "fsetxattr", op: Change, file: byFile},
	{name: "removexattr", op: Change, file: path1},
	{name: "lremovexattr", op: Change, file: path1, noFollow: true},
	{name: "fremovexattr", op: Change, file: byFile},

	{name: "bind", op: Make, file: path2, noFollow: true, decoding: address, flags: 3},
	{name: "connect", op: Connect, file: path2, decoding: address, flags: 3},
	{name: "sendto", op: Connect, file: place{path: 5}, decoding: address, flags: 6},
	{name: "listen", op: Make, file: byFile, decoding: listening},

	{name: "chroot", decoding: unseen},
	{name: "pivot_root", decoding: unseen},
	{name: "mount", decoding: unseen},
	{name: "move_mount", decoding: unseen},
	{name: "setns", decoding: unseen},
	{name: "open_by_handle_at", decoding: unseen},

	{name: "write", decoding: toStderr},
	{name: "writev", decoding: toStderr},
	{name: "dup2", decoding: toStderr}, // a shell's >&2
	{name: "dup3", decoding: toStderr},
	{name: "read", decoding: fromStdin},
	{name: "ioctl", decoding: terminalModes},

	{name: "epoll_wait", decoding: waitMillis, flags: 4},
	{name: "epoll_pwait", decoding: waitMillis, flags: 4},
	{name: "epoll_pwait2", decoding: waitTimespec, flags: 4},
	{name: "rt_sigtimedwait", decoding: waitTimespec, flags: 3},
	{name: "semtimedop", decoding: waitTimespec, flags: 4},
	{name: "io_getevents", decoding: waitTimespec, flags: 5},
	{name: "clone", decoding: cloning},
	{name: "clone3", decoding: cloning},
	{name: "ptrace", decoding: tracing},

	{name: "unshare", decoding: isolating},
	{name: "setuid", decoding: newIdentity, flags: 1},
	{name: "setgid", decoding: newIdentity, flags: 1},
	{name: "setreuid", decoding: newIdentity, flags: 2},
	{name: "setregid", decoding: newIdentity, flags: 2},
	{name: "setresuid", decoding: newIdentity, flags: 3},
	{name: "setresgid", decoding: newIdentity, flags: 3},
	{name: "setgroups", decoding: newIdentity},
}
