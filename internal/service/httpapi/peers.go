package httpapi

import (
	"encoding/json"
	"errors"
	"io/fs"
	"net/http"
	"os"
	"path"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/service/peer"
	"example.org/reprise/internal/storage/infolder"
	"example.org/reprise/internal/storage/layout"
)

// archiveFile serves what a site needs to pull, and none of the settings, logs or files that were set aside.
func (s *Server) archiveFile(c *call) error {
	name, files := c.Request.PathValue("path"), infolder.New(s.here.URL)
	var err error
	switch h, isObject := layout.ParseObjectPath(name); {
	case isObject:
		err = s.loading.pass(c.ctx, func() error {
			_, err := s.service.Archive.Object(c.ctx, h, nil) // which heals it, if it can
			return err
		})
		// To a site that pulls, an error of the server would mean that nothing else can be had either.
		if _, damaged := errors.AsType[*layout.DamageError](err); damaged {
			err = &refusal{http.StatusNotFound, err}
		}
	case name == layout.CatalogFile:
		_ = s.searching.pass(c.ctx, func() error { return files.RefreshCatalog(c.ctx) }) // an archive that takes no writes has the one that it had
	case !layout.InCatalog(name) && !layout.IsFurniture(name):
		err = fs.ErrNotExist
	}
	if err != nil {
		return err
	}
	f, err := openPlain(files.Path(name))
	if err != nil {
		return refuse(http.StatusNotFound, "the archive has no file %.300q", name)
	}
	defer f.Close()
	return download(c, path.Base(name), f, func() error { return nil })
}

// openPlain opens a regular file. In a stranger's archive, a link could lead to any file of the user's.
func openPlain(name string) (*os.File, error) {
	if info, err := os.Lstat(name); err != nil || !info.Mode().IsRegular() {
		return nil, fs.ErrNotExist
	}
	return os.Open(name)
}

func (s *Server) report(c *call) error {
	if err := config.CheckSiteName(c.caller); err != nil {
		return refuse(http.StatusBadRequest, "the token's subject names the site, and %v", err)
	}
	var receipt *peer.Receipt
	err := s.uploading.pass(c.ctx, func() error {
		data, err := c.readAll(copies.MaxHoldings)
		if err != nil {
			return err
		}
		var r peer.Report
		if err := json.Unmarshal(data, &r); err != nil {
			return refuse(http.StatusBadRequest, "the body is not a report: %v", err)
		}
		c.isTransfer() // the first report has every package walked
		return s.service.WithSet(func(set *copies.Set) (err error) {
			receipt, err = s.checksums.Receive(c.ctx, set, c.caller, &r)
			return err
		})
	})
	if err != nil {
		return err
	}
	s.service.Changed()
	return reply(c, http.StatusOK, receipt)
}

func (s *Server) putObject(c *call) error {
	h, err := layout.ParseHash(c.Request.PathValue("hash"))
	if err != nil {
		return &refusal{http.StatusBadRequest, err}
	}
	err = s.uploading.pass(c.ctx, func() error {
		frame, err := c.readAll(layout.MaxFrameSize)
		if err != nil {
			return err
		}
		return s.service.WithSet(func(set *copies.Set) error { return fixity.Accept(c.ctx, set, h, frame, c.caller) })
	})
	if err == nil {
		s.service.Changed()
		c.WriteHeader(http.StatusNoContent)
	}
	return err
}
