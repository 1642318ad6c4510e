package overlay

import (
	"context"
	"path"
	"slices"
	"strings"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/replay/engine"
)

// Scripts often put data files in order by their ctime, which the mount gives as the mtime and which
// no copy can keep. So the author's files stay on the mount if a script or a command has one of these words.
var ctimeWords = []string{"getctime", "st_ctime", "ST_CTIME", "$ctime", ".ctime", `"ctime"`, "'ctime'"}

var scriptEndings = []string{".py", ".r", ".rmd", ".qmd", ".ipynb", ".jl", ".m", ".pl", ".rb", ".js", ".sh", ".smk"}

const largestScript = 4 << 20

func isScript(p string, e *repo.Entry) bool {
	ending := strings.ToLower(path.Ext(p))
	return e.Known() && !e.External() && e.Size <= largestScript && (slices.Contains(scriptEndings, ending) || ending == "" && e.Mode&0o100 != 0)
}

func asksForCTime(ctx context.Context, job *engine.Job, scripts []repo.Content) bool {
	if slices.ContainsFunc(job.Package.Runs, func(run repo.Run) bool { return slices.ContainsFunc(run.Argv, mentionsCTime) }) {
		return true
	}
	return slices.ContainsFunc(scripts, func(c repo.Content) bool {
		text, err := job.Archive.ReadAll(ctx, &c, largestScript)
		return err != nil || mentionsCTime(string(text))
	})
}

func mentionsCTime(text string) bool {
	return slices.ContainsFunc(ctimeWords, func(word string) bool { return strings.Contains(text, word) })
}
