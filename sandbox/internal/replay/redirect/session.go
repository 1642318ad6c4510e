package redirect

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/redirect/filecache"
	"example.org/reprise/sandbox/internal/replay/redirect/supervisor"
	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
	"example.org/reprise/sandbox/internal/replay/results"
	"example.org/reprise/sandbox/internal/replay/scratch"
)

// session is a file system that a job's commands share.
type session struct {
	job     *engine.Job
	scratch *scratch.Dir
	upper   results.Upper
	granted []string

	// These are made for the first command, whose user owns the files.
	tree     *fusefs.Tree
	cache    *filecache.Cache // nil where there is no place for one
	tokens   *scratch.Dir     // may be nil
	fs       *vfs.FS
	laidOut  bool
	fetching sync.WaitGroup
}

func (s *session) Run(ctx context.Context, c *engine.Command) (unix.WaitStatus, error) {
	if s.fs == nil {
		if err := s.open(ctx, c); err != nil {
			return 0, err
		}
	}
	if err := s.furnish(c); err != nil {
		return 0, err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	if s.cache != nil {
		s.fetching.Go(func() { s.readAhead(ctx, &c.WillRead) })
	}
	return supervisor.Run(ctx, supervisor.Config{Command: c, FS: s.fs, SocketDir: s.socketDir(), Network: s.job.Network})
}

func (s *session) socketDir() string { return filepath.Join(s.scratch.Path, "sockets") }

func (s *session) open(ctx context.Context, c *engine.Command) (err error) {
	s.tree, err = s.job.Tree(c.UID, c.GID, nil)
	if err != nil {
		return err
	}
	for _, g := range s.tree.Grants() {
		if g.Path != "/" { // there the writes are outputs
			s.granted = append(s.granted, g.Path)
		}
	}
	s.cache, _ = filecache.Open(s.job.Version.ID) // then each run makes its own copies
	written, err := s.job.Written(ctx)
	if err != nil {
		return err
	}
	if err := s.mount(c, written); err != nil {
		return err
	}
	for _, d := range s.job.DefaultModes {
		s.fs.SetDefaultMode(string(d.Dir), uint32(d.Mode))
	}
	staged, err := s.job.Paths(ctx, func(run *repo.Run) *repo.Content { return &run.Staged })
	for _, path := range staged {
		s.fs.Touch(path)
	}
	return err
}

func (s *session) mount(c *engine.Command, written map[string]bool) (err error) {
	files := filepath.Join(s.scratch.Path, "files")
	cfg := vfs.Config{
		Root: s.tree.Root(), UID: c.UID, GID: c.GID,
		Dir: files, TokenDir: files, InMemory: !filecache.AllowsPrograms(s.scratch.Path),
		Written: written, Report: s.job.Report, Missed: s.job.Missed,
	}
	if s.cache != nil {
		cfg.Cache = s.cache
	}
	s.tokens, err = scratch.NewInMemory()
	if err == nil { // or listing a directory costs a mkdir on disk
		cfg.TokenDir = s.tokens.Path
	}
	s.fs, err = vfs.New(cfg)
	return errors.Join(err, os.Mkdir(s.socketDir(), 0o700))
}

// furnish adds to the file system what one command needs.
func (s *session) furnish(c *engine.Command) error {
	if c.NeedsTmp && s.fs.Touch("/tmp") == nil {
		if _, err := s.fs.EnsureDir("/tmp", 0o1777); err != nil {
			return fmt.Errorf("make /tmp: %w", err)
		}
	}
	for _, f := range c.Overlaid {
		file, err := s.fs.Host(f.Host, false)
		if err == nil {
			err = s.fs.Mount(f.Path, file)
		}
		if err != nil {
			return fmt.Errorf("make %s: %w", f.Path, err)
		}
		s.granted = append(s.granted, f.Path)
	}
	for _, d := range c.Devices {
		if err := s.fs.MountDevice(d.Path, d.Host); err != nil {
			return fmt.Errorf("make %s: %w", d.Path, err)
		}
		s.granted = append(s.granted, d.Path)
	}
	for _, f := range c.Passed {
		s.fs.AddTerminal(hostfs.FDPath(int(f.Fd())))
	}
	return nil
}

// readAhead copies or checks the files that the program will read, on another core and in its order.
func (s *session) readAhead(ctx context.Context, list *repo.Content) {
	paths, _ := s.job.Archive.ReadPaths(ctx, list) // the run is only slower without
	var dir fusefs.Item
	dirPath, found := "", false
	for _, file := range paths {
		if ctx.Err() != nil {
			return
		}
		above, name := path.Split(file)
		if above != dirPath {
			dirPath = above
			dir, found = descend(s.tree.Root(), above)
		}
		if !found {
			continue
		}
		if item, ok := descend(dir, name); ok {
			_ = s.cache.Prepare(item) // the program is told when it gets there
		}
	}
}

func descend(item fusefs.Item, path string) (fusefs.Item, bool) {
	var attr fuse.Attr
	for name := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '/' }) {
		var err error
		item, err = item.Child(name, &attr)
		if err != nil {
			return item, false
		}
	}
	return item, true
}

func (s *session) Created(path string) bool { return s.fs != nil && s.fs.Created(path) }

func (s *session) Outputs(skip func(string) bool) (*repo.Node, error) {
	s.laidOut = true
	return s.fs.Outputs(string(s.upper), skip)
}

func (s *session) Upper() results.Upper { return s.upper }
func (s *session) Granted() []string    { return s.granted }

func (s *session) Keep() {
	if !s.laidOut {
		_, _ = s.Outputs(func(string) bool { return false }) // as many as can be saved
	}
	s.scratch.Keep()
}

func (s *session) Close() {
	if s.tree != nil {
		s.tree.Close() // which ends what is being fetched
	}
	s.fetching.Wait()
	if s.fs != nil {
		s.fs.Close()
	}
	if s.cache != nil {
		s.cache.Close()
	}
	if s.tokens != nil {
		s.tokens.Remove()
	}
	s.scratch.Remove()
}
