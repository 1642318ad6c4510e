package httpapi

import (
	"io"
	"net/http"
	"strconv"

	"example.org/reprise/internal/repo"
)

// keptOnly fails the first read of a download that would later reach a gap of a trimmed
// file. Until then the client can still be told why.
type keptOnly struct {
	*chunkReader
	header  http.Header // which has the length of the answer by the first read
	checked bool
}

func (r *chunkReader) forDownload(header http.Header) io.ReaderAt {
	if r.content.Trimmed == nil {
		return r
	}
	return &keptOnly{chunkReader: r, header: header}
}

func (k *keptOnly) ReadAt(p []byte, offset int64) (int, error) {
	if !k.checked {
		k.checked = true
		length, _ := strconv.ParseInt(k.header.Get("Content-Length"), 10, 64) // without it, a gap breaks the connection off
		k.err = k.content.CheckKept(repo.Covering(k.chunks, offset, length))
	}
	return k.chunkReader.ReadAt(p, offset)
}
