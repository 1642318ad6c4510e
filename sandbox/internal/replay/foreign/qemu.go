package foreign

import (
	"bytes"
	"context"
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// Dir is where a run finds QEMU's files. It is in /dev because no package has files there, and nothing there is an output.
const Dir = "/dev/.qemu"

// ErrNotInstalled means that the host has no QEMU for an architecture.
var ErrNotInstalled = errors.New("install the package qemu-user-static")

// QEMU is the host's emulator for one architecture.
type QEMU struct {
	Arch Arch
	Path string // on the host
	// Files maps the paths below Dir to those of the host: QEMU and, unless it is static, its loader and libraries.
	Files map[string]string

	command Command
}

// Find looks for QEMU on PATH, and prefers a static one.
func Find(ctx context.Context, arch Arch) (*QEMU, error) {
	name := "qemu-" + string(arch)
	found, err := exec.LookPath(name + "-static")
	if err != nil {
		found, err = exec.LookPath(name)
	}
	if err != nil {
		return nil, fmt.Errorf("neither %s-static nor %[1]s is on PATH; %w", name, ErrNotInstalled)
	}
	q := &QEMU{Arch: arch, Path: found, Files: map[string]string{}}
	if err := q.inspect(ctx, name); err != nil {
		return nil, fmt.Errorf("%s: %w", found, err)
	}
	return q, nil
}

func (q *QEMU) inspect(ctx context.Context, name string) error {
	loader, err := loaderOf(q.Path)
	if err != nil {
		return err
	}
	said, err := q.ask(ctx, "-version")
	var major, minor int
	_, version, _ := strings.Cut(said, " version ")
	if _, unread := fmt.Sscanf(version, "%d.%d", &major, &minor); err != nil || unread != nil {
		return fmt.Errorf("it does not tell its version, but says %.200q", said)
	}
	program, err := q.lend(name, q.Path)
	q.command = Command{Args: []string{program}, ReversesEnv: slices.Compare([]int{major, minor}, []int{8, 1}) < 0}
	if err != nil || loader == "" {
		return err
	}
	return q.lendLibraries(ctx, loader)
}

// loaderOf returns the ELF interpreter of a program, or nothing for a static one.
func loaderOf(program string) (string, error) {
	f, err := os.Open(program)
	if err != nil {
		return "", err
	}
	defer f.Close()
	file, err := elf.NewFile(f)
	if err != nil || ArchOf(f) != Host() {
		return "", errors.New("it is a script or another machine's program, and only QEMU's own binary can run within the sandbox")
	}
	for _, p := range file.Progs {
		if p.Type == elf.PT_INTERP {
			name, err := io.ReadAll(p.Open())
			return string(bytes.TrimRight(name, "\x00")), err
		}
	}
	return "", nil
}

// lendLibraries has a dynamic QEMU started by its loader, since the usual places hold the package's libraries.
func (q *QEMU) lendLibraries(ctx context.Context, loader string) error {
	list := exec.CommandContext(ctx, loader, "--list", q.Files[q.command.Args[0]])
	list.Env = hostEnv()
	said, err := list.CombinedOutput()
	if err != nil {
		return fmt.Errorf("list its libraries: %w: %s", err, bytes.TrimSpace(said))
	}
	for line := range strings.Lines(string(said)) {
		name, rest, found := strings.Cut(strings.TrimSpace(line), " => ")
		if !found {
			continue
		}
		if _, err := q.lend("lib/"+path.Base(name), rest[:max(strings.LastIndex(rest, " ("), 0)]); err != nil {
			return fmt.Errorf("its library %s: %w", name, err)
		}
	}
	lent, err := q.lend("lib/"+path.Base(loader), loader)
	q.command.Args, q.command.Dynamic = []string{lent, "--library-path", path.Dir(lent), q.command.Args[0]}, true
	return err
}

// lend notes a file that the run needs, and returns its path there.
func (q *QEMU) lend(name, host string) (_ string, err error) {
	inside := path.Join(Dir, name)
	q.Files[inside], err = filepath.EvalSymlinks(host)
	return inside, err
}

// ask runs QEMU on the host, with no program, and returns all that it says.
func (q *QEMU) ask(ctx context.Context, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, q.Path, args...)
	cmd.Env = hostEnv()
	said, err := cmd.CombinedOutput()
	return string(said), err
}

// hostEnv has what a cluster's modules need to find libraries, and none of the user's settings for QEMU.
func hostEnv() []string { return []string{"LD_LIBRARY_PATH=" + os.Getenv("LD_LIBRARY_PATH")} }

// Command returns how to start a program on a processor, with release as the kernel's. Either may be empty.
// In a pinned run QEMU gets a seed, so that it draws none of the program's random bytes.
func (q *QEMU) Command(cpu CPU, release string, pinned bool) *Command {
	c := q.command
	c.Args = append(slices.Clone(c.Args), "-L", "/") // or it would look for each file below a folder of its own first
	if cpu.option != "" {
		c.Args = append(c.Args, "-cpu", cpu.option)
	}
	if release != "" {
		c.Args = append(c.Args, "-r", plain(release))
	}
	if pinned {
		c.Args = append(c.Args, "-seed", "1")
	}
	return &c
}

// plain keeps a package's text from being more than one value to QEMU, or more than one line of /proc/cpuinfo.
func plain(text string) string {
	const longest = 64 // as in struct utsname
	return strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' || r == ',' {
			return -1
		}
		return r
	}, text[:min(len(text), longest)])
}
