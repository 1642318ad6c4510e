package sandbox

import (
	"context"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/authored"
	"example.org/reprise/internal/repo/provenance"
	"example.org/reprise/sandbox/internal/record/capture"
	"example.org/reprise/sandbox/internal/record/lineage"
)

// storeProvenance adds that of p's last run, which is this one.
func (r *recorder) storeProvenance(ctx context.Context, p *repo.Package, result *capture.Result, isCache func(path string) bool) error {
	layout, err := authored.LayoutOf(p)
	if err != nil {
		return err
	}
	results := map[string]bool{}
	result.Outputs.Walk("/", func(path string, n *repo.Node) {
		if n.Type == repo.TypeFile || n.Type == repo.TypeSymlink {
			results[path] = true
		}
	})
	graph := result.Lineage.Graph(lineage.Facts{Software: r.ownerOf, Results: results, Secrets: result.Secrets,
		Matters: func(path string, written bool) bool { return !isCache(path) && (written || layout.Includes(path)) }})
	result.Lineage = nil // encoding the graph can use its memory
	return provenance.Put(ctx, r.archive, r.writer, p, graph)
}
