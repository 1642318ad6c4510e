package sandbox

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/record/trace"
	"example.org/reprise/sandbox/internal/replay/jail"
	"example.org/reprise/sandbox/internal/replay/results"
	"example.org/reprise/sandbox/internal/replay/scratch"
)

// Probe is the outcome of trying one thing that reprise needs of the kernel.
type Probe struct {
	Name     string `json:"name"`
	NeededBy string `json:"needed_by"`
	OK       bool   `json:"ok"`
	Problem  string `json:"problem,omitempty"`
	Fix      string `json:"fix,omitempty"`
}

const (
	fixDocker = "In Docker, add --security-opt seccomp=unconfined --security-opt apparmor=unconfined --security-opt systempaths=unconfined."
	fixKernel = "It needs Linux 5.12 or later."
)

// Doctor really tries each thing that recording, running and mounting need.
func Doctor() []Probe {
	probe := func(name, neededBy string, err error, fix func() string) Probe {
		if err == nil {
			return Probe{Name: name, NeededBy: neededBy, OK: true}
		}
		return Probe{Name: name, NeededBy: neededBy, Problem: err.Error(), Fix: fix()}
	}
	ptraceErr, seccompErr := trace.Try()
	namespaceErr := tryJail(jail.ProbeNamespaces, false)
	overlayErr, fuseErr := errors.New("not tried, for want of user namespaces"), errors.New("not tried, for want of an overlay")
	if namespaceErr == nil {
		overlayErr = tryJail(jail.ProbeAll, false)
	}
	if overlayErr == nil {
		fuseErr = tryJail(jail.ProbeAll, true)
	}
	return []Probe{
		probe("ptrace", "record", ptraceErr, fixPtrace),
		probe("seccomp", "record, run", seccompErr, func() string { return "It needs a kernel with CONFIG_SECCOMP_FILTER, and Linux 5.3 or later." }),
		probe("user namespaces", "run", namespaceErr, fixNamespaces),
		probe("overlay", "run", overlayErr, func() string {
			return fixKernel + " Set REPRISE_SCRATCH to a folder on a local disk with user xattrs. " + fixDocker
		}),
		probe("FUSE", "run --engine fuse", fuseErr, func() string { return fixFUSE() + " Without it, run uses --engine tree by itself." }),
		probe("FUSE mount", "mount", tryMount(), fixFUSE),
	}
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

// tryJail sets a jail up on an empty tree, as far as it is told to.
func tryJail(depth jail.Probe, withFUSE bool) error {
	dir, err := scratch.New()
	if err != nil {
		return err
	}
	defer dir.Remove()
	spec := &jail.Spec{Probe: depth, Scratch: dir.Path, RootMode: 0o755, UID: uint32(os.Geteuid()), GID: uint32(os.Getegid())}
	upper, empty := filepath.Join(dir.Path, jail.UpperDir), filepath.Join(dir.Path, "empty")
	if err := errors.Join(os.Mkdir(upper, 0o700), os.Mkdir(empty, 0o700)); err != nil {
		return err
	}
	if err := unix.Setxattr(empty, results.OpaqueXattr, []byte("y"), 0); err != nil && depth == jail.ProbeAll {
		return fmt.Errorf("%s takes no user xattrs: %w", filepath.Dir(dir.Path), err)
	}
	a, err := repo.Open(empty)
	if err != nil {
		return err
	}
	lower := &lowerLayer{}
	if withFUSE {
		lower.tree, err = fusefs.New(a, fusefs.Options{Run: &fusefs.Run{UID: spec.UID, GID: spec.GID}})
		if err != nil {
			return err
		}
		defer lower.close()
	}
	j, err := jail.Start(spec.UID, spec.GID, false, nil)
	if err != nil {
		return err
	}
	defer j.Close()
	if !withFUSE {
		spec.Lower = empty
	}
	_, err = j.Run(spec, nil, jail.Servers{FUSE: lower.serve})
	return err
}

func tryMount() error {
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
