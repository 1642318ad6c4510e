package treefs

import (
	"context"
	"io"
	"strings"

	"example.org/reprise/internal/repo"
)

// Tail returns the last lines of c, such as the end of a traceback, or nothing if it was not kept.
func Tail(ctx context.Context, a *repo.Archive, c *repo.Content) (string, error) {
	const maxBytes, maxLines = 4 << 10, 20
	if !c.Known() {
		return "", nil
	}
	r, err := NewReader(ctx, a, c)
	if err != nil {
		return "", err
	}
	data, err := io.ReadAll(io.NewSectionReader(r, max(c.Size-maxBytes, 0), maxBytes))
	var lines []string
	for line := range strings.Lines(strings.ToValidUTF8(string(data), "\ufffd")) {
		line = strings.TrimRight(line, "\r\n")
		lines = append(lines, line[strings.LastIndexByte(line, '\r')+1:]+"\n") // a progress bar's last state
	}
	return strings.Join(lines[max(len(lines)-maxLines, 0):], ""), err
}
