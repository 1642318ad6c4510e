package sandbox

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/record/trace"
	"example.org/reprise/sandbox/internal/replay/overlay"
	"example.org/reprise/sandbox/internal/replay/redirect"
)

// Probe is the outcome of trying one thing that reprise needs of the kernel.
type Probe struct {
	Name     string `json:"name"`
	NeededBy string `json:"needed_by"`
	OK       bool   `json:"ok"`
	Problem  string `json:"problem,omitempty"`
	Fix      string `json:"fix,omitempty"`
	// Optional says that recording and running work without it.
	Optional bool `json:"optional,omitempty"`
	// Detail says what was found, such as the name of the engine that a run will use.
	Detail string `json:"detail,omitempty"`
}

const (
	fixDocker = "In Docker, add --security-opt seccomp=unconfined --security-opt apparmor=unconfined --security-opt systempaths=unconfined."
	fixKernel = "It needs Linux 5.12 or later."
)

// Doctor really tries each thing that recording, running and mounting need.
// The probe named "engine" says which one a run will use.
func Doctor() []Probe {
	ptraceErr, seccompErr := trace.Try()
	tried, chosen := map[string]error{}, Probe{Name: "engine", NeededBy: "run", Problem: "none of the engines works here", Fix: "Fix what one of them lacks."}
	for _, e := range slices.Backward(engines) {
		tried[e.Name()] = e.Try()
		if tried[e.Name()] == nil {
			chosen = Probe{Name: "engine", NeededBy: "run", OK: true, Detail: e.Name()}
		}
	}
	limit, landlockErr := redirect.TryLandlock()
	landlock := optional("Landlock", "run --engine redirect", landlockErr, fixLandlock)
	landlock.Detail = limit
	return []Probe{
		needed("ptrace", "record", ptraceErr, fixPtrace),
		needed("seccomp", "record, run", seccompErr, func() string { return "It needs a kernel with CONFIG_SECCOMP_FILTER, and Linux 5.3 or later." }),
		optional("user namespaces", "run --engine fuse or tree", overlay.TryNamespaces(), fixNamespaces),
		optional("overlay", "run --engine fuse or tree", tried[string(EngineTree)], func() string {
			return fixKernel + " It needs user namespaces, and REPRISE_SCRATCH on a local disk with user xattrs."
		}),
		optional("FUSE", "run --engine fuse", tried[string(EngineFUSE)], fixFUSE),
		optional("supervisor", "run --engine redirect", tried[string(EngineRedirect)], func() string {
			return "It needs ptrace, /proc, Linux 5.14 or later on x86-64 or arm64, and no other seccomp listener above reprise."
		}),
		landlock,
		optional("FUSE mount", "mount", tryMount(), fixFUSE),
		chosen,
	}
}

func needed(name, neededBy string, err error, fix func() string) Probe {
	if err == nil {
		return Probe{Name: name, NeededBy: neededBy, OK: true}
	}
	return Probe{Name: name, NeededBy: neededBy, Problem: strings.TrimSpace(err.Error()), Fix: fix()}
}

func optional(name, neededBy string, err error, fix func() string) Probe {
	p := needed(name, neededBy, err, fix)
	p.Optional = true
	return p
}

func fixLandlock() string {
	return "It needs Linux 5.13 or later, with landlock in the kernel's lsm= list. Without it, that engine runs only the packages that you have recorded, or others with --allow-unconfined."
}

func sysctl(name string) string {
	value, _ := os.ReadFile("/proc/sys/" + strings.ReplaceAll(name, ".", "/")) // a kernel may not have it
	return string(bytes.TrimSpace(value))
}

func fixPtrace() string {
	if scope := sysctl("kernel.yama.ptrace_scope"); scope == "2" || scope == "3" {
		return "kernel.yama.ptrace_scope is " + scope + ". Ask the administrator for `sysctl kernel.yama.ptrace_scope=1`; from 3 that takes a reboot."
	}
	return "Do not run reprise under strace -f, a debugger or another recording. In Docker, add --cap-add SYS_PTRACE; under SELinux, `setsebool deny_ptrace 0`."
}

func fixNamespaces() string {
	switch {
	case sysctl("kernel.apparmor_restrict_unprivileged_userns") == "1":
		binary, _ := os.Executable() // the user can fill it in
		return fmt.Sprintf("AppArmor restricts them, as on Ubuntu 24.04. As root, put `abi <abi/4.0>, profile reprise %s flags=(unconfined) { userns, }` "+
			"in /etc/apparmor.d/reprise and run `systemctl reload apparmor`.", binary)
	case sysctl("user.max_user_namespaces") == "0":
		return "They are switched off, as on hardened clusters. Ask the administrator for `sysctl user.max_user_namespaces=15000`."
	case sysctl("kernel.unprivileged_userns_clone") == "0":
		return "Ask the administrator for `sysctl kernel.unprivileged_userns_clone=1`."
	case sysctl("user.max_net_namespaces") == "0":
		return "Network namespaces are switched off. Use `run --net`, or ask the administrator for `sysctl user.max_net_namespaces=15000`."
	}
	return fixDocker + " They are also refused within a chroot."
}

func fixFUSE() string {
	_, noHelper := exec.LookPath("fusermount3")
	switch err := unix.Access("/dev/fuse", unix.R_OK|unix.W_OK); {
	case errors.Is(err, unix.ENOENT):
		return "There is no /dev/fuse. As root, `modprobe fuse`; in Docker, add --device /dev/fuse."
	case err != nil:
		return "/dev/fuse is closed to this user. Ask the administrator for its usual mode, 0666."
	case noHelper != nil && os.Geteuid() != 0:
		return "Install the package fuse3, whose fusermount3 mounts for ordinary users."
	}
	return "In Docker, add --device /dev/fuse --cap-add SYS_ADMIN --security-opt apparmor=unconfined."
}

func tryMount() error {
	if _, err := os.Stat("/dev/fuse"); err != nil {
		return err // fusermount3 would print its own complaint into the report
	}
	dir, err := os.MkdirTemp("", "reprise-doctor")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // only empty folders
	a, err := repo.Open(filepath.Join(dir, "archive"))
	if err != nil {
		return err
	}
	m, err := fusefs.Mount(a, filepath.Join(dir, "mount"), fusefs.Options{})
	if err != nil {
		return cmp.Or(errors.Unwrap(err), err)
	}
	return m.Close()
}
