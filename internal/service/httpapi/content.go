package httpapi

import (
	"cmp"
	"fmt"
	"io"
	"mime"
	"net/http"
	"path"
	"strings"
	"time"

	"example.org/reprise/internal/repo"
)

// findFile returns the file that a call names, and its name for messages.
func (s *Server) findFile(c *call) (*repo.Entry, string, error) {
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
		return new(*e), v.Name.String() + " " + resolved, nil // a copy, which lets go of its folder
	}
	return nil, "", err
}

func (s *Server) content(c *call) error {
	var e *repo.Entry
	var name string
	r := &chunkReader{ctx: c.ctx, archive: s.service.Archive, buffers: s.buffers, loading: s.loading}
	err := s.searching.pass(c.ctx, func() (err error) {
		e, name, err = s.findFile(c)
		if err != nil {
			return err
		}
		r.chunks, err = r.archive.Chunks(c.ctx, &e.Content)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		r.content = &e.Content
		return nil
	})
	if err != nil {
		return err
	}
	defer r.release()
	c.Header().Set("ETag", `"`+e.SHA256.String()+`"`)
	return download(c, path.Base(name), io.NewSectionReader(r, 0, e.Size), func() error {
		if r.err != nil {
			return fmt.Errorf("%s: %w", name, r.err)
		}
		return nil
	})
}

// download sends bytes that no browser will show or run. failed says why a read has failed.
func download(c *call, name string, r io.ReadSeeker, failed func() error) error {
	c.isTransfer()
	c.Header().Set("Content-Type", "application/octet-stream")
	c.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": strings.ToValidUTF8(name, "_")}))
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
