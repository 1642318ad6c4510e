package repo

// proposal is a package that stands in for a version, within one hold.
type proposal struct {
	version Version
	pkg     *Package
}

// Propose stores p and makes it readable, so that it can be tried before [Writer.Name] gives it a name.
// Within h, and nowhere else, it answers to name. Nothing else may be under way on w or h.
func (w *Writer) Propose(h *Hold, name Name, p *Package) (Hash, error) {
	id, err := w.putPackage(p)
	if err != nil {
		return Hash{}, err
	}
	if _, err := w.batch.Sync(); err != nil {
		return Hash{}, w.archive.writeError(err)
	}
	h.proposed = &proposal{Version{Name: name, ID: id, Created: p.Created}, p}
	return id, nil
}
