// Package overlay has the two engines that stand on namespaces. Each runs the
// program in a jail, on an overlay whose upper layer takes what it writes. They
// differ in the lower layer: a FUSE mount, or an extracted copy.
package overlay

import (
	"cmp"
	"context"
	"errors"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/jail"
	"example.org/reprise/sandbox/internal/replay/results"
	"example.org/reprise/sandbox/internal/replay/scratch"
)

// session is an upper layer, which the jails of a job's commands share.
type session struct {
	job     *engine.Job
	fill    fillLower
	scratch *scratch.Dir
	upper   results.Upper
	granted []string
	closing sync.WaitGroup // the last command's jail
}

func open(job *engine.Job, fill fillLower) (engine.Session, error) {
	dir, err := scratch.NewLocal()
	if err != nil {
		return nil, engine.Unavailable(err)
	}
	return &session{job: job, fill: fill, scratch: dir, upper: results.Upper(filepath.Join(dir.Path, jail.UpperDir))}, nil
}

func (s *session) Run(ctx context.Context, c *engine.Command) (unix.WaitStatus, error) {
	s.closing.Wait() // two overlays must not use one upper layer
	// Init starts while the layers are prepared.
	j, err := jail.Start(c.UID, c.GID, s.job.Network, c.Passed)
	if err != nil {
		return 0, engine.Unavailable(err)
	}
	lower, err := s.prepareFor(ctx, j, c)
	if err != nil {
		j.Close()
		return 0, err
	}
	abandonCopy := lower.startCopying(ctx)
	// Taking the mounts down need not delay the results.
	defer s.closing.Go(func() {
		j.Close()
		lower.close()
	})
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(ctx, j.Kill)()
	status, err := j.Run(s.spec(c, lower), c.Signals, jail.Servers{FUSE: lower.serve, Proxy: serveProxy(c)})
	if err != nil {
		j.Kill()
	}
	if err != nil || status.Signaled() {
		abandonCopy() // whoever has interrupted the run does not want to wait
	}
	return status, explain(err)
}

// prepareFor gives up as soon as the jail turns out to be unable to mount, since
// a lower layer can take minutes to extract.
func (s *session) prepareFor(ctx context.Context, j *jail.Jail, c *engine.Command) (*lowerLayer, error) {
	preparing, giveUp := context.WithCancel(ctx)
	defer giveUp()
	ready := make(chan error, 1)
	go func() {
		err := j.Ready()
		if err != nil {
			giveUp()
		}
		ready <- err
	}()
	lower, err := s.prepare(preparing, c)
	refused := <-ready
	if err == nil && refused != nil {
		lower.close()
	}
	return lower, cmp.Or(explain(refused), err)
}

// explain puts a jail's failure in the words of the engines' contract.
func explain(err error) error {
	failure, ok := errors.AsType[*jail.Failure](err)
	switch {
	case !ok:
		return err
	case failure.Built:
		return &engine.StartError{Cause: failure.Cause}
	default:
		return engine.Unavailable(err)
	}
}

func (s *session) spec(c *engine.Command, lower *lowerLayer) *jail.Spec {
	root := &s.job.Package.Inputs.Root
	spec := &jail.Spec{
		Spec:    c.Spec,
		Scratch: s.scratch.Path, Lower: lower.dir, Front: lower.front, Binds: slices.Clone(lower.binds), Prefetch: lower.prefetch,
		SmallInodes: lower.narrow, RootMode: uint32(root.RunMode()), RootTime: root.MTime.Time(),
		Network: s.job.Network, ProxyPort: c.ProxyPort, MakeTmp: c.NeedsTmp, Emulator: c.Emulator,
	}
	for _, f := range c.Overlaid {
		spec.Binds = append(spec.Binds, jail.Bind{Path: f.Path, Host: f.Host})
	}
	for _, d := range c.Devices {
		spec.Binds = append(spec.Binds, jail.Bind{Path: d.Path, Host: d.Host, Device: true})
	}
	for _, b := range spec.Binds {
		s.granted = append(s.granted, b.Path)
	}
	share(spec, c)
	return spec
}

// serveProxy takes over a socket that listens within the jail.
func serveProxy(c *engine.Command) func(fd int) error {
	return func(fd int) error {
		f := os.NewFile(uintptr(fd), "proxy")
		defer f.Close()
		listener, err := net.FileListener(f)
		if err == nil {
			c.ServeProxy(listener)
		}
		return err
	}
}

func (s *session) Created(path string) bool {
	// The program's own symlinks must not make this a question about the host.
	fd, err := unix.Openat2(unix.AT_FDCWD, string(s.upper)+path,
		&unix.OpenHow{Flags: unix.O_PATH | unix.O_NOFOLLOW | unix.O_CLOEXEC, Resolve: unix.RESOLVE_NO_SYMLINKS})
	return err == nil && unix.Close(fd) == nil
}

func (s *session) Outputs(skip func(string) bool) (*repo.Node, error) {
	return s.upper.Tree(func(path string) bool { return skip(path) || slices.Contains(s.granted, path) })
}

func (s *session) Upper() results.Upper { return s.upper }
func (s *session) Granted() []string    { return s.granted }
func (s *session) Keep()                { s.scratch.Keep() }

func (s *session) Close() {
	s.closing.Wait()
	s.scratch.Remove()
}
