package capture

import (
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/record/trace"
)

// traceLineage tells the tracker of a call on n, before it is made. to is nil unless the call has two paths.
func (c *Capture) traceLineage(a *trace.Access, n, to *node) {
	if n == nil {
		return
	}
	exists, holdsData := n.kind != 0, n.kind == repo.TypeFile || n.kind == repo.TypeFIFO
	switch {
	case a.Op == trace.Read && holdsData:
		c.lineage.Read(a.PID, n.path())
	case a.Op == trace.Write && holdsData:
		c.lineage.Write(a.PID, n.path(), true)
	case a.Op == trace.Overwrite && holdsData:
		c.lineage.Write(a.PID, n.path(), n.kind == repo.TypeFIFO)
	case (a.Op == trace.Write || a.Op == trace.Overwrite || a.Op == trace.Make) && !exists:
		c.lineage.Write(a.PID, n.path(), false)
	case to == nil || !exists:
	case a.Op == trace.Link:
		c.lineage.Read(a.PID, n.path())
		c.lineage.Write(a.PID, to.path(), false)
	default:
		c.lineage.Rename(a.PID, n.path(), to.path(), n.kind == repo.TypeDir)
	}
}
