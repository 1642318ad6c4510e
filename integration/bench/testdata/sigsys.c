// The least that a recorder within the program would do: catch each openat as a
// SIGSYS, copy its path, and make the call. It is preloaded, for x86-64 only.
#define _GNU_SOURCE
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <ucontext.h>

// A call with this in its unused sixth argument is the handler's own.
#define OWN 0x5eca11

static char paths[1 << 16][128];
static unsigned count;

static void trapped(int signal, siginfo_t *info, void *context) {
	greg_t *r = ((ucontext_t *)context)->uc_mcontext.gregs;
	strncpy(paths[__atomic_fetch_add(&count, 1, __ATOMIC_RELAXED) & 0xffff], (char *)r[REG_RSI], 127);
	register long mode __asm__("r10") = r[REG_R10], own __asm__("r9") = OWN;
	__asm__ volatile("syscall" : "=a"(r[REG_RAX]) : "a"(SYS_openat), "D"(r[REG_RDI]), "S"(r[REG_RSI]), "d"(r[REG_RDX]), "r"(mode), "r"(own)
		: "rcx", "r11", "memory");
}

__attribute__((constructor)) static void start(void) {
	struct sock_filter rules[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_openat, 0, 3),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[5])),
		BPF_JUMP(BPF_JMP | BPF_JEQ, OWN, 1, 0),
		BPF_STMT(BPF_RET, SECCOMP_RET_TRAP),
		BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
	struct sigaction action = {.sa_sigaction = trapped, .sa_flags = SA_SIGINFO};
	if (sigaction(SIGSYS, &action, NULL) || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter))
		abort();
}
