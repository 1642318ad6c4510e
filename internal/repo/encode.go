package repo

import (
	"encoding/hex"
	"strconv"
)

// object builds one JSON object in the canonical form of docs/format.md: keys
// in a fixed order, no space, and nothing that has its zero value.
type object []byte

func (o object) key(name string) object {
	if o[len(o)-1] != '{' {
		o = append(o, ',')
	}
	return append(append(append(o, '"'), name...), '"', ':')
}

func (o object) text(name string, s String) object {
	if s == "" {
		return o
	}
	return s.appendJSON(o.key(name))
}

func (o object) number(name string, n uint64) object {
	if n == 0 {
		return o
	}
	return strconv.AppendUint(o.key(name), n, 10)
}

func (o object) hash(name string, h Hash) object {
	if h.IsZero() {
		return o
	}
	return append(hex.AppendEncode(append(o.key(name), '"'), h[:]), '"')
}

func (o object) flag(name string, set bool) object {
	if !set {
		return o
	}
	return append(o.key(name), "true"...)
}

func appendEntry(b []byte, e *Entry) []byte {
	o := object(append(b, '{')).text("name", e.Name).text("type", String(e.Type.String()))
	o = append(e.Mode.appendText(append(o.key("mode"), '"')), '"')
	o = append(e.MTime.appendText(append(o.key("mtime"), '"')), '"')
	o = o.number("size", uint64(e.Size)).hash("sha256", e.SHA256).hash("chunks", e.Chunks)
	if len(e.URLs) > 0 {
		o = e.URLs.appendJSON(o.key("urls"))
	}
	if e.Trimmed != nil {
		o = appendTrim(o.key("trimmed"), e.Trimmed)
	}
	o = o.number("uid", uint64(e.UID)).number("gid", uint64(e.GID)).number("nlink", uint64(e.Links))
	o = o.text("access", String(e.Access)).text("link", String(e.LinkGroup)).text("target", e.Target).number("device", e.Device)
	if len(e.Xattrs) > 0 {
		o = appendList(o.key("xattrs"), e.Xattrs, appendXattr)
	}
	if e.Sparse != nil {
		o = appendSparse(o.key("sparse"), e.Sparse)
	}
	o = o.flag("withheld", e.Withheld).hash("tree", e.Tree).flag("partial", e.Partial)
	if e.Dots != [2]int64{} {
		o = appendPair(o.key("dots"), &e.Dots)
	}
	return append(o, '}')
}

func appendPair(b []byte, pair *[2]int64) []byte {
	return appendList(b, pair[:], func(b []byte, n *int64) []byte { return strconv.AppendInt(b, *n, 10) })
}

func appendXattr(b []byte, x *Xattr) []byte {
	return append(object(append(b, '{')).text("name", x.Name).text("value", x.Value), '}')
}

func appendSparse(b []byte, s *Sparse) []byte {
	o := object(append(b, '{')).number("blocks", uint64(s.Blocks))
	if len(s.Holes) > 0 {
		o = appendList(o.key("holes"), s.Holes, appendPair)
	}
	return append(o, '}')
}

func appendChunk(b []byte, c *Chunk) []byte {
	return append(object(append(b, '{')).hash("sha256", c.SHA256).number("size", uint64(c.Size)), '}')
}

// A page of a directory or chunk list ends at the first item that takes it past this size.
const pageSize = 1 << 20

// putPages stores items as a chain of objects {key: [...], "next": hash} and
// returns the first. No items give the zero hash.
func putPages[T any](w *Writer, key string, items []T, appendItem func([]byte, *T) []byte) (Hash, error) {
	var pages [][]byte
	for len(items) > 0 {
		page := append(object("{").key(key), '[')
		for len(items) > 0 && len(page) < pageSize {
			page = append(appendItem(page, &items[0]), ',')
			items = items[1:]
		}
		page[len(page)-1] = ']'
		pages = append(pages, page)
	}
	var next Hash
	for i := len(pages) - 1; i >= 0; i-- {
		var err error
		next, err = w.putObject(append(object(pages[i]).hash("next", next), '}', '\n'))
		if err != nil {
			return Hash{}, err
		}
	}
	return next, nil
}
