// Package warc writes a package's captured requests as a WARC 1.1 file, for web archives.
package warc

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"

	"example.org/reprise/internal/exchange/urn"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/web/webcache"
)

// Export describes a WARC file. Bodies stream from the archive, whose hashes are their digests.
type Export struct {
	Archive  *repo.Archive
	Version  repo.Version
	Captures []*webcache.Capture
	Software string
	Citation meta.Citation
	Gzip     bool // each record by itself, as readers need in order to seek
}

type writer struct {
	Export
	out     io.Writer
	gzip    *gzip.Writer
	records int
	info    string // the id of the first record
}

// record is one record. Its block is head, then body.
type record struct {
	kind   string
	date   time.Time
	fields []string
	head   []byte
	body   repo.Content
}

// Write writes the file, and returns how many answers it holds.
func (e Export) Write(ctx context.Context, out io.Writer) (answers int, err error) {
	w := &writer{Export: e, out: out, gzip: gzip.NewWriter(out)}
	w.info, err = w.write(ctx, record{kind: "warcinfo", date: e.Version.Created, fields: []string{"Content-Type: application/warc-fields"},
		head: e.info()})
	for _, c := range e.Captures {
		for _, x := range c.Exchanges {
			if err == nil && x.Response != nil {
				answers, err = answers+1, w.exchange(ctx, x)
			}
		}
	}
	return answers, err
}

// info has the names of Dublin Core for the citation, as the specification allows.
func (e Export) info() []byte {
	c := e.Citation
	var text []byte
	for _, field := range [][2]string{
		{"software", e.Software}, {"format", "WARC File Format 1.1"}, {"isPartOf", e.Version.Name.String()},
		{"description", "The requests of the package " + e.Version.ID.String() + ", without credentials and cookies"},
		{"title", c.Title}, {"creator", strings.Join(c.Creators, "; ")}, {"rights", c.Licence}, {"identifier", cmp.Or(c.DOILink(), c.DOI)},
	} {
		if field[1] != "" {
			text = fmt.Appendf(text, "%s: %s\r\n", field[0], field[1])
		}
	}
	return text
}

func message(firstLine string, header http.Header) []byte {
	b := bytes.NewBufferString(firstLine + "\r\n")
	_ = header.Write(b) // a buffer takes all
	return append(b.Bytes(), "\r\n"...)
}

func (w *writer) exchange(ctx context.Context, x *webcache.Exchange) error {
	target, r := "WARC-Target-URI: "+string(x.Request.URL), x.Response
	response := record{kind: "response", date: x.Time, body: r.Body, fields: []string{target, "Content-Type: application/http;msgtype=response",
		"WARC-Payload-Digest: sha256:" + cmp.Or(r.Body.SHA256, layout.Sum(nil)).String()}}
	// The body is without its chunking, so a length has to stand in for that.
	header := r.Header.HTTP()
	header.Del("Transfer-Encoding")
	if r.Cut {
		response.fields = append(response.fields, "WARC-Truncated: disconnect")
	} else if r.Body.Size > 0 {
		header.Set("Content-Length", strconv.FormatInt(r.Body.Size, 10))
	}
	response.head = message(fmt.Sprintf("HTTP/1.1 %d %s", r.Status, http.StatusText(r.Status)), header)
	id, err := w.write(ctx, response)
	if err != nil {
		return fmt.Errorf("%s: %w", x.Request.URL, err)
	}
	request := record{kind: "request", date: x.Time, fields: []string{target, "Content-Type: application/http;msgtype=request", "WARC-Concurrent-To: " + id}}
	u, header := x.Request.Parsed(), x.Request.Header.HTTP()
	header.Set("Host", u.Host)
	if body := x.Request.Body; body.Size > 0 {
		header.Set("Content-Length", strconv.FormatInt(body.Size, 10))
		if body.Known() {
			request.body = body
		} else {
			request.fields = append(request.fields, "WARC-Truncated: unspecified")
		}
	}
	request.head = message(x.Request.Method+" "+u.RequestURI()+" HTTP/1.1", header)
	_, err = w.write(ctx, request)
	return err
}

// nextID is the same in every export of a package.
func (w *writer) nextID() string {
	w.records++
	return "<" + urn.Of(fmt.Sprint(w.Version.ID, w.records)) + ">"
}

func (w *writer) write(ctx context.Context, r record) (id string, err error) {
	id, out := w.nextID(), w.out
	if w.Gzip {
		w.gzip.Reset(w.out)
		out = w.gzip
		defer func() { err = cmp.Or(err, w.gzip.Close()) }()
	}
	if w.info != "" {
		r.fields = append(r.fields, "WARC-Warcinfo-ID: "+w.info)
	}
	start := fmt.Appendf(nil, "WARC/1.1\r\nWARC-Type: %s\r\nWARC-Record-ID: %s\r\nWARC-Date: %s\r\n", r.kind, id, r.date.UTC().Format(time.RFC3339))
	for _, field := range r.fields {
		start = append(start, field+"\r\n"...)
	}
	_, err = out.Write(fmt.Appendf(start, "Content-Length: %d\r\n\r\n%s", int64(len(r.head))+r.body.Size, r.head))
	if err == nil && r.body.Size > 0 {
		err = w.Archive.Copy(ctx, out, &r.body)
	}
	if err == nil {
		_, err = io.WriteString(out, "\r\n\r\n")
	}
	return id, err
}
