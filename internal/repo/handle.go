package repo

// Handle is the inside of the public archive.Archive, which embeds it. Its one method is
// unexported, so this module can get at the [Archive] and no other program can.
type Handle struct{ archive *Archive }

// Holder is a type that embeds a [Handle].
type Holder interface{ held() *Handle }

func (h *Handle) held() *Handle { return h }

// Inside returns the archive that h holds.
func Inside(h Holder) *Archive { return h.held().archive }

// Into gives an empty holder its archive, and returns it.
func Into[H Holder](h H, a *Archive) H {
	h.held().archive = a
	return h
}
