package supervisor

import "golang.org/x/sys/unix"

// kernelRows are the calls that need no supervisor. Those that pass name no file,
// address or other process, and act only on what the program has been given.
func kernelRows() []row {
	return []row{
		{policy: always(allow), name: `read write readv writev pread64 pwrite64 preadv pwritev preadv2 pwritev2 lseek _llseek
			close close_range dup dup2 dup3 pipe pipe2 flock fsync fdatasync sync syncfs sync_file_range ftruncate ftruncate64 fallocate
			fadvise64 fadvise64_64 readahead sendfile sendfile64 splice tee vmsplice copy_file_range shutdown memfd_create
			io_setup io_destroy io_submit io_cancel io_getevents io_pgetevents io_pgetevents_time64`},
		{policy: always(allow), name: `poll ppoll ppoll_time64 select _newselect pselect6 pselect6_time64
			epoll_create epoll_create1 epoll_ctl epoll_wait epoll_pwait epoll_pwait2 eventfd eventfd2 signalfd signalfd4
			timerfd_create timerfd_settime timerfd_settime64 timerfd_gettime timerfd_gettime64
			futex futex_time64 futex_waitv set_robust_list membarrier rseq sched_yield
			mq_timedsend mq_timedsend_time64 mq_timedreceive mq_timedreceive_time64 mq_notify mq_getsetattr`},
		{policy: always(allow), name: `brk mmap mmap2 munmap mremap mprotect madvise msync mincore remap_file_pages shmdt
			mlock mlock2 munlock mlockall munlockall pkey_alloc pkey_free pkey_mprotect
			mbind get_mempolicy set_mempolicy set_mempolicy_home_node`},
		{policy: always(allow), name: `fork vfork exit exit_group wait4 waitid waitpid restart_syscall
			getpid getppid gettid getpgrp setpgid setsid set_tid_address set_thread_area get_thread_area arch_prctl modify_ldt personality
			seccomp nice getrlimit ugetrlimit setrlimit getrusage times sysinfo getcpu getrandom
			sched_get_priority_min sched_get_priority_max`},
		{policy: always(allow), name: `rt_sigaction rt_sigprocmask rt_sigreturn rt_sigpending rt_sigsuspend rt_sigtimedwait rt_sigtimedwait_time64
			signal sigaction sigprocmask sigreturn sigpending sigsuspend sigaltstack pause
			alarm getitimer setitimer nanosleep time gettimeofday adjtimex clock_adjtime clock_adjtime64
			timer_settime timer_settime64 timer_gettime timer_gettime64 timer_getoverrun timer_delete`},

		// As the other engines refuse them, or as the kernel would for want of a capability.
		{policy: always(refuse(unix.EPERM)), name: `add_key keyctl request_key syslog acct quotactl swapon swapoff reboot vhangup
			kexec_load kexec_file_load init_module finit_module delete_module bpf perf_event_open userfaultfd fanotify_init open_by_handle_at
			mount umount umount2 pivot_root chroot setns fsopen fspick move_mount open_tree mount_setattr ptrace kcmp pidfd_getfd iopl ioperm
			sethostname setdomainname settimeofday stime clock_settime clock_settime64`},
		{policy: always(refuse(unix.EOPNOTSUPP)), name: "name_to_handle_at"},
	}
}
