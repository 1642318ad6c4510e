package sandbox

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"os"
	"strings"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/replay/results"
)

// Past this many differences nobody reads the diffs.
const maxDiffs = 10

// checkedOutput passes a program's output on, and remembers enough to compare it.
type checkedOutput struct {
	to   io.Writer
	sum  hash.Hash
	size int64
	head bytes.Buffer
}

func (c *checkedOutput) Write(p []byte) (int, error) {
	c.sum.Write(p)
	c.size += int64(len(p))
	c.head.Write(p[:min(len(p), results.MaxDiffBytes-c.head.Len())])
	if _, err := c.to.Write(p); err != nil {
		c.to = io.Discard // `| head` must not change the verdict
	}
	return len(p), nil
}

func (r *rerun) checkRun(ctx context.Context, run *repo.Run, index int, stdout *checkedOutput) error {
	of := ""
	if len(r.pkg.Runs) > 1 {
		of = fmt.Sprintf(" of run %d", index+1)
	}
	if r.exit != run.Exit {
		r.differs("exit status"+of, fmt.Sprintf("is %d; recorded: %d", r.exit.Status(), run.Exit.Status()), "")
	}
	s := run.Stream(1)
	if s == nil || !s.Content.Known() || s.Content.SHA256 == repo.Hash(stdout.sum.Sum(nil)) {
		return nil
	}
	recorded, err := r.head(ctx, &s.Content)
	r.differs("standard output"+of, fmt.Sprintf("differs: %d bytes; recorded: %d", stdout.size, s.Content.Size), results.TextDiff(recorded, stdout.head.Bytes()))
	return err
}

func (r *rerun) differs(subject, problem, diff string) {
	r.result.Differences = append(r.result.Differences, Difference{repo.String(subject), problem, diff})
}

// head returns as much of the start of c as a diff takes.
func (r *rerun) head(ctx context.Context, c *repo.Content) ([]byte, error) {
	chunks, err := r.archive.Chunks(ctx, c)
	var head []byte
	for i := 0; err == nil && i < len(chunks) && len(head) < results.MaxDiffBytes; i++ {
		var data []byte
		data, err = r.archive.ReadChunk(ctx, c, chunks[i], nil)
		head = append(head, data...)
	}
	return head[:min(len(head), results.MaxDiffBytes)], err
}

func (r *rerun) checkOutputs(ctx context.Context, runs []repo.Run, got []repo.Change, isCache func(string) bool) error {
	ignored := r.ignored
	for _, run := range runs {
		ignored = append(ignored, run.Ignore...)
	}
	recorded, err := loadOutputs(ctx, r.archive, r.pkg)
	if err != nil {
		return err
	}
	want, err := r.changes(ctx, recorded, nil, isCache)
	if err != nil {
		return err
	}
	var mismatches []results.Mismatch
	mismatches, r.result.Compared, err = results.Compare(ctx, want, got, r.upper.Hash, ignored.Match)
	if err != nil {
		return err
	}
	for i, m := range mismatches {
		var diff string
		if i < maxDiffs && strings.HasPrefix(m.Problem, "differs") {
			diff = r.diff(ctx, m)
		}
		r.differs(m.Path, m.Problem, diff)
	}
	return nil
}

// diff returns nothing if either version cannot be read: the verdict stands without it.
func (r *rerun) diff(ctx context.Context, m results.Mismatch) string {
	recorded, wantErr := r.head(ctx, &m.Want.Content)
	var now []byte
	var gotErr error
	if m.Written {
		now, gotErr = readHead(string(r.upper) + m.Path)
	} else {
		now, gotErr = r.head(ctx, &m.Got.Content)
	}
	if errors.Join(wantErr, gotErr) != nil {
		return ""
	}
	return results.TextDiff(recorded, now)
}

func readHead(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, results.MaxDiffBytes))
}

func newCheckedOutput(to io.Writer) *checkedOutput { return &checkedOutput{to: to, sum: sha256.New()} }
