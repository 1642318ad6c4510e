package identify

import (
	"bytes"
	"compress/gzip"
	"io"
	"slices"
	"strings"
	"unicode/utf16"
)

// probe tells whether a file has a format.
type probe func(*specimen) bool

func (s *specimen) has(offset int, magic string) bool {
	return offset <= len(s.head) && bytes.HasPrefix(s.head[offset:], []byte(magic))
}

func at(offset int, oneOf ...string) probe {
	return func(s *specimen) bool {
		return slices.ContainsFunc(oneOf, func(magic string) bool { return s.has(offset, magic) })
	}
}

func starts(oneOf ...string) probe { return at(0, oneOf...) }

func within(limit int, oneOf ...string) probe {
	return func(s *specimen) bool {
		return slices.ContainsFunc(oneOf, func(magic string) bool { return bytes.Contains(s.head[:min(limit, len(s.head))], []byte(magic)) })
	}
}

func ends(magic string) probe {
	return func(s *specimen) bool { return bytes.HasSuffix(s.tail, []byte(magic)) }
}

func all(probes ...probe) probe {
	return func(s *specimen) bool { return !slices.ContainsFunc(probes, func(p probe) bool { return !p(s) }) }
}

// member wants a file within a zip or OLE2 file, with the given text in it.
func member(path, text string) probe {
	return func(s *specimen) bool {
		return s.members.Has(path) && (text == "" || bytes.Contains(s.members.Read(path), []byte(text)))
	}
}

// pngChunk wants a chunk of one of the given types before the pixels.
func pngChunk(types ...string) probe {
	return func(s *specimen) bool {
		header, _, _ := bytes.Cut(s.head, []byte("IDAT"))
		return within(len(header), types...)(s)
	}
}

// hdf5 finds the superblock, which may follow a user's block of 512 bytes times a power of two.
func hdf5(version string) probe {
	return func(s *specimen) bool {
		magic := "\x89HDF\r\n\x1a\n" + version
		for offset := int64(0); offset < s.size; offset = max(512, 2*offset) {
			if s.has(int(offset), magic) || offset >= int64(len(s.head)) && string(s.content.read(offset, int64(len(magic)))) == magic {
				return true
			}
		}
		return false
	}
}

func gzipped(magic string) probe {
	return func(s *specimen) bool {
		if !s.has(0, "\x1f\x8b") {
			return false
		}
		z, err := gzip.NewReader(bytes.NewReader(s.head))
		if err != nil {
			return false
		}
		start, _ := io.ReadAll(io.LimitReader(z, int64(len(magic))))
		return string(start) == magic
	}
}

// opening returns the first characters in lower case, without a byte-order mark or white space.
func (s *specimen) opening() string {
	start := s.head[:min(len(s.head), 2048)]
	if s.has(0, "\xff\xfe") || s.has(0, "\xfe\xff") {
		low, units := int(start[0]&1^1), make([]uint16, len(start)/2)
		for i := range units {
			units[i] = uint16(start[2*i+low]) | uint16(start[2*i+1-low])<<8
		}
		start = []byte(string(utf16.Decode(units)))
	}
	return strings.ToLower(strings.TrimLeft(string(start), "\ufeff \t\r\n"))
}

// markup wants a file that opens with a tag, and has each of the given texts near its start.
func markup(texts ...string) probe {
	return func(s *specimen) bool {
		if bytes.IndexByte(s.head[:min(len(s.head), 256)], '<') < 0 {
			return false
		}
		opening := s.opening()
		return strings.HasPrefix(opening, "<") && !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(opening, text) })
	}
}

// rootedIn wants markup whose first element has the given name.
func rootedIn(name string) probe {
	return func(s *specimen) bool {
		if !markup("<" + name)(s) {
			return false
		}
		for rest := s.opening(); strings.Contains(rest, "<"); {
			if _, rest, _ = strings.Cut(rest, "<"); strings.HasPrefix(rest, "!--") {
				_, rest, _ = strings.Cut(rest, "-->")
			} else if strings.IndexAny(rest, "?!") != 0 {
				return strings.HasPrefix(rest, name)
			}
		}
		return false
	}
}

// isText allows any encoding that has no use for control characters.
func (s *specimen) isText() bool {
	control := func(b byte) bool { return b < ' ' && !strings.ContainsRune("\t\n\v\f\r\x1a\x1b", rune(b)) }
	return s.has(0, "\xff\xfe") || s.has(0, "\xfe\xff") || !slices.ContainsFunc(s.head, control)
}
