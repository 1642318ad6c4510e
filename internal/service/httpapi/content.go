package httpapi

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"mime"
	"net/http"
	"path"
	"strings"
	"time"

	"example.org/reprise/internal/repo"
)

// findFile returns the file that a call names, and its name for messages.
func (s *Server) findFile(c *call) (*repo.Content, string, error) {
	q := c.query("path")
	v, p, err := s.packageOf(c)
	if err := cmp.Or(q.err, err); err != nil {
		return nil, "", err
	}
	e, resolved, err := s.resolve(c, p, q.Get("path"))
	switch {
	case err != nil:
	case e.Type != repo.TypeFile:
		err = refuse(http.StatusBadRequest, "%s is a %s, not a file", resolved, e.Type)
	case e.External():
		// To fetch it would let whoever deposits a package aim the service at any address.
		err = refuse(http.StatusNotFound, "%s is external; `reprise internalize %s` brings it into the archive", resolved, v.Name)
	default:
		return new(e.Content), v.Name.String() + " " + resolved, nil // a copy, which lets go of its folder
	}
	return nil, "", err
}

// findStream is findFile for what a run has read or printed.
func (s *Server) findStream(c *call) (*repo.Content, string, error) {
	q := c.query("run", "fd")
	run, fd := q.number("run", 1, 1, math.MaxInt32), q.number("fd", 1, 0, math.MaxInt32)
	v, p, err := s.packageOf(c)
	if err := cmp.Or(q.err, err); err != nil {
		return nil, "", err
	}
	if run <= len(p.Runs) {
		if stream := p.Runs[run-1].Stream(fd); stream != nil && stream.Content.Known() && !stream.Content.External() {
			return new(stream.Content), v.Name.String() + " " + stream.Name(), nil
		}
	}
	return nil, "", refuse(http.StatusNotFound, "%s has not kept descriptor %d of a run %d", v.Name, fd, run)
}

func (s *Server) content(c *call) error { return s.sendContent(c, s.findFile) }

func (s *Server) stream(c *call) error { return s.sendContent(c, s.findStream) }

func (s *Server) sendContent(c *call, find func(*call) (*repo.Content, string, error)) error {
	var name string
	r := &chunkReader{ctx: c.ctx, archive: s.service.Archive, buffers: s.buffers, loading: s.loading}
	err := s.searching.pass(c.ctx, func() (err error) {
		r.content, name, err = find(c)
		if err != nil {
			return err
		}
		r.chunks, err = r.archive.Chunks(c.ctx, r.content)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	defer r.release()
	c.Header().Set("ETag", `"`+r.content.SHA256.String()+`"`)
	return download(c, path.Base(name), io.NewSectionReader(r.forDownload(c.Header()), 0, r.content.Size), func() error {
		if r.err != nil {
			return fmt.Errorf("%s: %w", name, r.err)
		}
		return nil
	})
}

// asAttachment prepares for bytes that no browser will show or run.
func asAttachment(c *call, name string) {
	c.isTransfer()
	c.Header().Set("Content-Type", "application/octet-stream")
	c.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": strings.ToValidUTF8(name, "_")}))
}

// download sends an attachment. failed says why a read has failed.
func download(c *call, name string, r io.ReadSeeker, failed func() error) error {
	asAttachment(c, name)
	// net/http reads several ranges on a goroutine that may outlive the call. A server may answer them with the whole.
	if strings.Contains(c.Request.Header.Get("Range"), ",") {
		c.Request.Header.Del("Range")
	}
	w := &lateHeader{call: c}
	http.ServeContent(w, c.Request, "", time.Time{}, r)
	if err := failed(); err != nil {
		return err
	}
	w.begin()
	return nil
}

// lateHeader holds the status back until there are bytes to send, so that damage at the start gets a proper answer.
type lateHeader struct {
	*call
	pending int
}

func (w *lateHeader) WriteHeader(status int) { w.pending = status }

func (w *lateHeader) Write(p []byte) (int, error) {
	w.begin()
	return w.call.Write(p)
}

func (w *lateHeader) begin() {
	if w.status == 0 {
		w.call.WriteHeader(w.pending)
	}
}
