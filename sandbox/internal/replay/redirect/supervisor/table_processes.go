package supervisor

import (
	"golang.org/x/sys/unix"
)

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
