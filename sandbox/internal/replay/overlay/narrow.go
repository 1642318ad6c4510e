package overlay

import (
	"bytes"
	"context"
	"path"
	"slices"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/replay/engine"
)

// runsNarrowPrograms reports whether a command may start a 32-bit program. An old
// one cannot stat a file whose inode number is large, and the overlay needs large
// ones to give a file the device number of its folder.
func runsNarrowPrograms(ctx context.Context, job *engine.Job, c *engine.Command) bool {
	root := &job.Package.Inputs.Root
	programs := []string{c.Path, "/lib/ld-linux.so.2", "/lib/ld-linux-armhf.so.3"}
	if !path.IsAbs(c.Path) {
		programs[0] = path.Join(c.Dir, c.Path)
	}
	for _, run := range job.Package.Runs {
		for _, p := range run.Processes {
			programs = append(programs, string(p.Program))
		}
	}
	slices.Sort(programs)
	return slices.ContainsFunc(slices.Compact(programs), func(program string) bool {
		e, _, err := job.Archive.Resolve(ctx, root, program, true)
		if err != nil || e.Type != repo.TypeFile || !e.Known() || e.External() {
			return false
		}
		chunks, err := job.Archive.Chunks(ctx, &e.Content)
		if err != nil || len(chunks) == 0 {
			return false
		}
		head, _ := job.Archive.ReadChunk(ctx, &e.Content, chunks[0], nil) // the run will tell
		return bytes.HasPrefix(head, []byte("\x7fELF\x01"))
	})
}
