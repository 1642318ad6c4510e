package httpapi

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"time"
)

// Time-outs.
const (
	// stallAfter is how long a client may take over one piece of a body, either way.
	stallAfter = 30 * time.Second
	// answerWithin bounds a request that moves no file, and transferWithin one that does.
	answerWithin   = 2 * time.Minute
	transferWithin = 12 * time.Hour
)

// call is one request, and the writer of its answer.
type call struct {
	http.ResponseWriter
	Request *http.Request
	ctx     context.Context
	caller  string // the token's subject
	status  int    // 0 until the answer has begun

	control *http.ResponseController
	limit   *time.Timer
	cancel  context.CancelCauseFunc
}

func newCall(w http.ResponseWriter, r *http.Request) *call {
	c := &call{ResponseWriter: w, Request: r, control: http.NewResponseController(w)}
	c.ctx, c.cancel = context.WithCancelCause(r.Context())
	c.limit = time.AfterFunc(answerWithin, func() { c.cancel(context.DeadlineExceeded) })
	return c
}

func (c *call) end() {
	c.limit.Stop()
	c.cancel(nil)
}

// isTransfer gives the call the time that a large file takes.
func (c *call) isTransfer() { c.limit.Reset(transferWithin) }

func (c *call) WriteHeader(status int) {
	c.status = status
	_ = c.control.SetWriteDeadline(time.Now().Add(stallAfter)) // a dead connection shows in the write
	c.ResponseWriter.WriteHeader(status)
}

func (c *call) Write(p []byte) (int, error) {
	if c.status == 0 {
		c.WriteHeader(http.StatusOK)
	}
	_ = c.control.SetWriteDeadline(time.Now().Add(stallAfter))
	return c.ResponseWriter.Write(p)
}

func (c *call) send(mediaType string, data []byte) error {
	c.Header().Set("Content-Type", mediaType)
	_, err := c.Write(data)
	return err
}

func reply[T any](c *call, status int, value T) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	c.Header().Set("Content-Type", "application/json")
	c.WriteHeader(status)
	_, err = c.Write(append(data, '\n'))
	return err
}

// body returns the request's body, which fails past limit or when the client stalls.
func (c *call) body(limit int64) (io.Reader, error) {
	if c.Request.ContentLength > limit {
		return nil, &http.MaxBytesError{Limit: limit}
	}
	return &patientReader{c, http.MaxBytesReader(c.ResponseWriter, c.Request.Body, limit)}, nil
}

type patientReader struct {
	call *call
	body io.Reader
}

func (r *patientReader) Read(p []byte) (int, error) {
	if err := r.call.ctx.Err(); err != nil {
		return 0, err
	}
	_ = r.call.control.SetReadDeadline(time.Now().Add(stallAfter))
	n, err := r.body.Read(p)
	if err == io.EOF {
		_ = r.call.control.SetReadDeadline(time.Time{}) // or net/http would take the silence for a hang-up
	} else if err != nil {
		err = &refusal{http.StatusBadRequest, err}
	}
	return n, err
}

func (c *call) readAll(limit int64) ([]byte, error) {
	body, err := c.body(limit)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(body)
}
