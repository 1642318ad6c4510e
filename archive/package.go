package archive

import (
	"context"
	"io/fs"
	"time"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/treefs"
)

// Package is a version that is open. Until it is closed, gc leaves its files alone even if its name is removed.
type Package struct {
	Version
	Description string
	Runs        []Run // none for a folder that was added

	archive *repo.Archive
	hold    *repo.Hold
	stored  *repo.Package
}

// Run is a recorded command.
type Run struct {
	Argv, Env []string
	Dir       string
	Exit      Exit
	Started   time.Time
	Duration  time.Duration
}

// Exit is how a program ended.
type Exit struct {
	Code   int `json:"code"`
	Signal int `json:"signal,omitempty"`
}

// Status returns what a shell would put in $?.
func (e Exit) Status() int { return repo.Exit(e).Status() }

// Package opens the named package, which the caller closes. A name without a number means its newest version.
func (a *Archive) Package(ctx context.Context, name string) (*Package, error) {
	hold := repo.Inside(a).Hold()
	v, stored, err := hold.Open(ctx, name)
	if err != nil {
		hold.Close()
		return nil, err
	}
	p := &Package{Version: versionOf(v), Description: string(stored.Description), archive: repo.Inside(a), hold: hold, stored: stored}
	for _, r := range stored.Runs {
		p.Runs = append(p.Runs, Run{r.Argv, r.Env, string(r.Dir), Exit(r.Exit), r.Started, time.Duration(r.Seconds * float64(time.Second))})
	}
	return p, nil
}

// Close releases the package.
func (p *Package) Close() { p.hold.Close() }

// Inputs returns the folder that was added, or what the runs used, at its recorded paths without the
// first slash. The files are read under ctx, and can seek. Symlinks are followed, within the package.
func (p *Package) Inputs(ctx context.Context) fs.FS {
	return treefs.New(ctx, p.archive, &p.stored.Inputs.Root, "/")
}

// Outputs is [Package.Inputs] for what the runs wrote. It is empty if there were none.
func (p *Package) Outputs(ctx context.Context) fs.FS {
	root := &repo.Entry{Type: repo.TypeDir, Mode: 0o755}
	if p.stored.Outputs != nil {
		root = &p.stored.Outputs.Root
	}
	return treefs.New(ctx, p.archive, root, "/")
}

// Extract writes the inputs into dir, which it makes if need be. It replaces nothing, makes no device
// or setuid file, and leaves out files that are metadata only. An external or trimmed file is an error.
func (p *Package) Extract(ctx context.Context, dir string) error {
	_, err := p.archive.Extract(ctx, &p.stored.Inputs.Root, dir, repo.ExtractOptions{})
	return err
}
