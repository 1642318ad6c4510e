package overlay

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/program"
	"example.org/reprise/sandbox/internal/replay/jail"
	"example.org/reprise/sandbox/internal/replay/results"
	"example.org/reprise/sandbox/internal/replay/scratch"
)

// TryNamespaces tries the first thing that both engines need.
func TryNamespaces() error {
	return runEmpty(&jail.Spec{Probe: jail.ProbeNamespaces}, nil)
}

// try sets a jail up on an empty tree.
func try(withFUSE bool) error {
	dir, err := scratch.NewLocal()
	if err != nil {
		return err
	}
	defer dir.Remove()
	upper, empty := filepath.Join(dir.Path, jail.UpperDir), filepath.Join(dir.Path, "empty")
	if err := errors.Join(os.Mkdir(upper, 0o700), os.Mkdir(empty, 0o700)); err != nil {
		return err
	}
	if err := unix.Setxattr(empty, results.OpaqueXattr, []byte("y"), 0); err != nil {
		return fmt.Errorf("%s takes no user xattrs: %w", filepath.Dir(dir.Path), err)
	}
	spec := &jail.Spec{Probe: jail.ProbeAll, Scratch: dir.Path, RootMode: 0o755}
	if !withFUSE {
		spec.Lower = empty
		return runEmpty(spec, nil)
	}
	a, err := repo.Open(empty)
	if err != nil {
		return err
	}
	tree, err := fusefs.New(a, fusefs.Options{Run: &fusefs.Run{UID: uint32(os.Geteuid()), GID: uint32(os.Getegid())}})
	if err != nil {
		return err
	}
	lower := &lowerLayer{tree: tree}
	defer lower.close()
	return runEmpty(spec, lower.serve)
}

func runEmpty(spec *jail.Spec, serveFUSE func(fd int) error) error {
	spec.Spec = program.Spec{UID: uint32(os.Geteuid()), GID: uint32(os.Getegid())}
	j, err := jail.Start(spec.UID, spec.GID, false, nil)
	if err != nil {
		return err
	}
	defer j.Close()
	if err := j.Ready(); err != nil {
		return err
	}
	_, err = j.Run(spec, nil, jail.Servers{FUSE: serveFUSE})
	return err
}
