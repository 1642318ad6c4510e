package overlay

import (
	"context"
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path"
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/replay/results"
)

// stage makes the upper layer, with what an overlay could not move or change
// as the recorded run did.
func (s *session) stage(ctx context.Context, onCopy bool) error {
	if err := os.Mkdir(string(s.upper), 0o700); errors.Is(err, os.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	paths, err := s.toStage(ctx)
	if err != nil {
		return err
	}
	overwritten, err := s.job.Paths(ctx, func(run *repo.Run) *repo.Content { return &run.Overwritten })
	if onCopy {
		paths = append(paths, overwritten...) // in an extracted copy they are closed to all
	}
	// What the user has put in place of a path must not be covered by the recorded one.
	paths = slices.DeleteFunc(paths, func(p string) bool { return s.isRuled(p) || s.job.Map.Below(p) })
	defaults := map[string]repo.Mode{}
	for _, d := range s.job.DefaultModes {
		if !s.isRuled(string(d.Dir)) {
			defaults[string(d.Dir)] = d.Mode
		}
	}
	if err != nil || len(paths)+len(defaults) == 0 {
		return err
	}
	a, done, err := s.job.Archive.ViewFor(ctx, s.job.Version, s.job.Package, s.job.AllowExternal)
	if err != nil {
		return err
	}
	defer done()
	_, err = a.Extract(ctx, &s.job.Package.Inputs.Root, string(s.upper), s.staging(paths, overwritten, defaults))
	for dir, mode := range defaults {
		setDefaultACL(string(s.upper)+dir, mode)
	}
	return err
}

// toStage returns the recorded list, and the inputs that are also outputs, which earlier versions did not list.
func (s *session) toStage(ctx context.Context) ([]string, error) {
	paths, err := s.job.Paths(ctx, func(run *repo.Run) *repo.Content { return &run.Staged })
	if err != nil || s.job.Package.Outputs == nil {
		return paths, err
	}
	a, inputs := s.job.Archive, &s.job.Package.Inputs.Root
	return paths, a.Walk(ctx, &s.job.Package.Outputs.Root, func(p string, out *repo.Entry) error {
		in, found, err := a.Resolve(ctx, inputs, p, false)
		switch {
		case err != nil || found != p:
			return fs.SkipDir
		case out.Type == repo.TypeFile && in.Known() && in.Size > 0:
			paths = append(paths, p)
		}
		return nil
	})
}

func (s *session) isRuled(p string) bool {
	if !path.IsAbs(p) || p != path.Clean(p) || p == "/" {
		return true
	}
	_, ruled := s.job.Map.Resolve(p)
	return ruled
}

// setDefaultACL gives a folder of the upper layer the default ACL that has only the given mode.
func setDefaultACL(dir string, mode repo.Mode) {
	const version, owner, group, other, nobody = 2, 0x01, 0x04, 0x20, ^uint32(0)
	acl := binary.LittleEndian.AppendUint32(nil, version)
	for i, tag := range []uint32{owner, group, other} {
		acl = binary.LittleEndian.AppendUint32(acl, tag|uint32(mode>>(6-3*i)&7)<<16)
		acl = binary.LittleEndian.AppendUint32(acl, nobody)
	}
	// The package's own symlinks must not lead this to the host.
	fd, err := unix.Openat2(unix.AT_FDCWD, dir, &unix.OpenHow{Flags: unix.O_PATH | unix.O_DIRECTORY | unix.O_CLOEXEC, Resolve: unix.RESOLVE_NO_SYMLINKS})
	if err == nil {
		_ = unix.Setxattr(hostfs.FDPath(fd), "system.posix_acl_default", acl, 0) // on a disk with no ACLs, the check shows the modes
		unix.Close(fd)
	}
}

func (s *session) staging(paths, overwritten []string, defaults map[string]repo.Mode) repo.ExtractOptions {
	staged, above := map[string]bool{}, map[string]bool{}
	for _, p := range paths {
		for staged[p] = true; p != "/"; p = path.Dir(p) {
			above[p] = true
		}
	}
	for dir := range defaults {
		for ; dir != "/"; dir = path.Dir(dir) {
			above[dir] = true
		}
	}
	slices.Sort(overwritten)
	return repo.ExtractOptions{
		ForRun: true,
		Only: func(p string) bool {
			if staged[path.Dir(p)] {
				staged[p] = true
			}
			return staged[p] || above[p]
		},
		StubMode: func(p string, e *repo.Entry) repo.Mode {
			switch _, found := slices.BinarySearch(overwritten, p); {
			case !found:
				return 0
			case s.job.Altered:
				return e.RunMode() & 0o222 // a changed run might read the hole first
			default:
				return e.RunMode()
			}
		},
		// Only a directory that hides the lower one can be renamed.
		DirXattr: func(p string) (string, string) {
			if staged[p] {
				return results.OpaqueXattr, "y"
			}
			return "", ""
		},
	}
}
