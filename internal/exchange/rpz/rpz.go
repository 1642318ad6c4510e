// Package rpz imports ReproZip's packs, of versions 1 and 2.
package rpz

import (
	"context"
	"fmt"
	"path"
	"strings"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/repo"
)

const (
	metadataDir = "METADATA"
	versionFile = metadataDir + "/version"
	configFile  = metadataDir + "/config.yml"
	dataDir     = "DATA"
	dataFile    = "DATA.tar.gz"
)

// Pack is a pack that has been checked.
type Pack struct {
	Runs []repo.Run

	outer *parcel.Parcel
	data  *parcel.Parcel // holds dataDir; outer itself in version 1
}

// Holds reports whether p is a pack.
func Holds(p *parcel.Parcel) bool { return p.File(versionFile) != nil }

// Open reads and checks the pack in p, which must stay open.
func Open(ctx context.Context, p *parcel.Parcel) (*Pack, error) {
	pack := &Pack{outer: p, data: p}
	version, err := p.ReadAll(ctx, p.File(versionFile), 1<<10)
	if err != nil {
		return nil, err
	}
	switch version := strings.TrimSpace(string(version)); {
	case version != "REPROZIP VERSION 1" && version != "REPROZIP VERSION 2":
		return nil, fmt.Errorf("%s: %s says %.60q; ReproZip's versions 1 and 2 are read", p.Name, versionFile, version)
	case p.File(configFile) == nil:
		return nil, fmt.Errorf("%s has no %s", p.Name, configFile)
	case p.File(dataFile) != nil:
		pack.data, err = p.Inner(ctx, p.File(dataFile), parcel.Options{FollowLinks: true})
		if err != nil {
			return nil, err
		}
	}
	if err := pack.checkData(); err != nil {
		return nil, fmt.Errorf("%s: %w", pack.data.Name, err)
	}
	text, err := p.ReadAll(ctx, p.File(configFile), maxConfig)
	if err != nil {
		return nil, err
	}
	c, err := parseConfig(text)
	if err == nil {
		err = pack.describe(c)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %s: %w", p.Name, configFile, err)
	}
	return pack, nil
}

func (p *Pack) checkData() error {
	if root := p.data.Lookup(dataDir); root == nil || root.Type != repo.TypeDir {
		return fmt.Errorf("it has neither %s nor a folder %s", dataFile, dataDir)
	}
	for _, n := range p.data.Root.Children {
		if n.Name != dataDir && p.data != p.outer {
			return fmt.Errorf("%.200q lies outside %s", n.Name, dataDir)
		}
	}
	return nil
}

// describe makes the runs, and the folders that they write in: a pack has only what was read.
func (p *Pack) describe(c *config) error {
	if err := p.data.MakeDir(dataDir, "/tmp", 0o1777); err != nil {
		return err
	}
	started := p.outer.File(configFile).MTime.Time().UTC()
	for i := range c.Runs {
		run, err := c.run(i)
		if err == nil {
			err = p.data.MakeDir(dataDir, string(run.Dir), 0o755)
		}
		if err != nil {
			return fmt.Errorf("run %d: %w", i+1, err)
		}
		run.Started = started
		p.Runs = append(p.Runs, run)
	}
	for _, f := range c.Files {
		if len(f.WrittenBy) > 0 {
			_ = p.data.MakeDir(dataDir, path.Dir(f.Path), 0o755) // only that output would fail, and say so
		}
	}
	return nil
}

// Store puts the pack's files into an archive. Its own description is kept as a part.
func (p *Pack) Store(ctx context.Context, w *repo.Writer) (*repo.Package, error) {
	files := p.outer.Below(metadataDir + "/")
	if p.data == p.outer {
		files = append(files, p.data.Below(dataDir+"/")...)
	} else if err := p.data.Store(ctx, w, p.data.Files); err != nil {
		return nil, err
	}
	err := p.outer.Store(ctx, w, files)
	if err != nil {
		return nil, err
	}
	root := p.data.Lookup(dataDir)
	root.Walk("/", func(_ string, n *repo.Node) { n.Partial = n.Type == repo.TypeDir })
	// With the pack's own date, importing it again gives the same id.
	pkg := &repo.Package{Created: p.Runs[0].Started, Runs: p.Runs, Parts: []repo.Part{{Role: "reprozip"}}}
	pkg.Inputs, err = w.PutTree(root)
	if err != nil {
		return nil, err
	}
	pkg.Parts[0].Tree, err = w.PutTree(p.outer.Lookup(metadataDir))
	return pkg, err
}
