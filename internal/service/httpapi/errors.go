package httpapi

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"syscall"

	"example.org/reprise/internal/exchange"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/service"
	"example.org/reprise/internal/service/recheck"
)

// refusal is an error whose status is known.
type refusal struct {
	status int
	error
}

func (r *refusal) Unwrap() error { return r.error }

func refuse(status int, format string, args ...any) error {
	return &refusal{status, fmt.Errorf(format, args...)}
}

type failure struct {
	Error string `json:"error"`
}

// fail is the one place where an error becomes an answer.
func (s *Server) fail(c *call, err error) {
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		err = refuse(http.StatusRequestEntityTooLarge, "the body is past the limit of %d bytes", tooLarge.Limit)
	}
	status := statusOf(err)
	if status == http.StatusInternalServerError && c.status == 0 {
		s.options.Log(fmt.Sprintf("%s %q: %v", c.Request.Method, c.Request.URL.Path, err))
	}
	if c.status != 0 {
		panic(http.ErrAbortHandler) // a body that is cut short must not look whole
	}
	for _, header := range []string{"Content-Disposition", "Content-Length", "Content-Range", "ETag"} {
		c.Header().Del(header)
	}
	_ = reply(c, status, failure{err.Error()}) // nobody is left to tell
}

func statusOf(err error) int {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.status
	}
	if _, damaged := errors.AsType[*repo.DamageError](err); damaged {
		return http.StatusInternalServerError
	}
	for _, kind := range []struct {
		status int
		errs   []error
	}{
		{http.StatusBadRequest, []error{meta.ErrInvalid, exchange.ErrNoName, recheck.ErrNoRun, fixity.ErrWrongBytes}},
		{http.StatusNotFound, []error{repo.ErrNotFound, repo.ErrMetadataOnly, repo.ErrTrimmed, fs.ErrNotExist, syscall.ENOTDIR, syscall.ELOOP}},
		{http.StatusConflict, []error{service.ErrBusy, exchange.ErrNameTaken, fixity.ErrNotWanted}},
		{http.StatusPreconditionFailed, []error{meta.ErrStale}},
		{http.StatusServiceUnavailable, []error{context.Canceled, context.DeadlineExceeded}},
		{http.StatusInsufficientStorage, []error{syscall.ENOSPC, syscall.EDQUOT}},
	} {
		for _, target := range kind.errs {
			if errors.Is(err, target) {
				return kind.status
			}
		}
	}
	return http.StatusInternalServerError
}
