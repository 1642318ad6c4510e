package httpapi

import (
	"context"
	"net/http"
	"slices"
	"time"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
)

// checksum is a file's hash, and what the last scrubs made of it.
type checksum struct {
	Path   repo.String `json:"path"`
	Size   int64       `json:"size"`
	SHA256 repo.Hash   `json:"sha256"`
	Checks []check     `json:"checks"` // none for an external file
}

// check speaks for all chunks of a file at one site: their worst state, and their oldest check.
type check struct {
	Site    string    `json:"site"`
	State   string    `json:"state"`
	Checked time.Time `json:"checked,omitzero"`
}

const unchecked = "unchecked"

// fileChecksums reads no content, so it answers at once even for a file on tape.
func (s *Server) fileChecksums(c *call) error {
	page, total, err := s.list(c, func(e *repo.Entry) bool { return e.Type == repo.TypeFile && !e.MetadataOnly() })
	if err != nil {
		return err
	}
	l := listing[checksum]{Total: total}
	err = s.walking.pass(c.ctx, func() error {
		return s.service.WithSet(func(set *copies.Set) (err error) {
			l.Entries, err = s.lookUpChecks(c.ctx, set, page)
			return err
		})
	})
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, l)
}

func (s *Server) lookUpChecks(ctx context.Context, set *copies.Set, files []listed) (sums []checksum, err error) {
	sums, chunks := make([]checksum, len(files)), make([][]repo.Chunk, len(files))
	for i, f := range files {
		sums[i] = checksum{repo.String(f.path), f.Size, f.SHA256, []check{}}
		if !f.External() {
			chunks[i], err = s.service.Archive.Chunks(ctx, &f.Content)
			if err != nil {
				return nil, err
			}
			chunks[i] = slices.DeleteFunc(chunks[i], f.Lacks)
		}
	}
	for _, at := range set.All() {
		rows := rowsOf(set.Index.Cursor(at.Place), slices.Concat(chunks...))
		for i, f := range files {
			if !f.External() {
				sums[i].Checks = append(sums[i].Checks, checkAt(rows, at, chunks[i]))
			}
		}
	}
	return sums, nil
}

func rowsOf(cursor *index.Cursor, chunks []repo.Chunk) map[repo.Hash]index.Object {
	slices.SortFunc(chunks, func(a, b repo.Chunk) int { return a.SHA256.Compare(b.SHA256) })
	rows := map[repo.Hash]index.Object{}
	for _, chunk := range chunks {
		rows[chunk.SHA256], _ = cursor.Get(chunk.SHA256)
	}
	return rows
}

func checkAt(rows map[repo.Hash]index.Object, at *copies.Site, chunks []repo.Chunk) check {
	found := check{Site: at.Name, State: index.OK.String()}
	for i, chunk := range chunks {
		row := rows[chunk.SHA256]
		switch {
		case row.State == index.Corrupt || row.State == index.Missing:
			return check{at.Name, row.State.String(), row.Checked.UTC()}
		case row.State != index.OK:
			found.State = row.State.String()
		case row.Checked.IsZero() && found.State == index.OK.String():
			found.State = unchecked
		}
		if i == 0 || row.Checked.Before(found.Checked) {
			found.Checked = row.Checked.UTC()
		}
	}
	return found
}
