package supervisor

import (
	"golang.org/x/sys/unix"
)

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
