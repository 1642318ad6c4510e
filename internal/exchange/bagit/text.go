package bagit

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	maxLine     = 1 << 20
	maxInfoSize = 16 << 20
	byteOrder   = "\ufeff"
)

var versions = []string{"0.93", "0.94", "0.95", "0.96", "0.97", "1.0"}

// declaration is what bagit.txt says.
type declaration struct {
	version  string
	encoding encoding.Encoding
}

// strict reports whether the RFC holds, and not one of its drafts.
func (d declaration) strict() bool { return d.version == "1.0" }

// scanLines ends a line at LF, CRLF or a bare CR.
func scanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	i := bytes.IndexAny(data, "\r\n")
	switch {
	case i < 0 && atEOF && len(data) > 0:
		return len(data), data, nil
	case i < 0, data[i] == '\r' && i == len(data)-1 && !atEOF:
		return 0, nil, nil
	case bytes.HasPrefix(data[i:], []byte("\r\n")):
		return i + 2, data[:i], nil
	}
	return i + 1, data[:i], nil
}

// lines calls fn for each line that is not blank.
func (b *Bag) lines(name string, r io.Reader, fn func(number int, line string)) {
	s := bufio.NewScanner(r)
	s.Buffer(nil, maxLine)
	s.Split(scanLines)
	for number := 1; s.Scan(); number++ {
		if line := s.Text(); strings.TrimSpace(line) != "" {
			fn(number, line)
		}
	}
	if errors.Is(s.Err(), bufio.ErrTooLong) {
		b.errorf("%s has a line past the limit of %d bytes", name, maxLine)
	} else if s.Err() != nil {
		b.errorf("%s cannot be read: %v", name, s.Err())
	}
}

// tagLines is lines for a tag file, which need not exist, in the bag's encoding.
func (b *Bag) tagLines(name string, fn func(number int, line string)) {
	r := b.tag(name)
	if r == nil {
		return
	}
	var head [3]byte
	_, _ = r.ReadAt(head[:], 0) // a shorter file has no mark
	decoder := transform.Transformer(b.decl.encoding.NewDecoder())
	if mark := string(head[:]); b.decl.encoding == encoding.Nop && (mark == byteOrder || mark[:2] == "\xff\xfe" || mark[:2] == "\xfe\xff") {
		b.warnf("%s starts with a byte-order mark, which a UTF-8 tag file should not", name)
		decoder = unicode.BOMOverride(decoder)
	}
	b.lines(name, transform.NewReader(r, decoder), func(number int, line string) {
		if line = strings.TrimPrefix(line, byteOrder); strings.TrimSpace(line) != "" {
			fn(number, line)
		}
	})
}

var declarationLine = regexp.MustCompile(`^(?i:(BagIt-Version|Tag-File-Character-Encoding))([ \t]*):[ \t]*(\S*)[ \t]*$`)

// readDeclaration reports whether the rest of the bag can be read.
func (b *Bag) readDeclaration() bool {
	r := b.tag(declarationFile)
	if r == nil {
		b.errorf("it has no %s", declarationFile)
		return false
	}
	var charset string
	spaced := false
	b.lines(declarationFile, io.LimitReader(r, 4<<10), func(number int, line string) {
		switch m := declarationLine.FindStringSubmatch(line); {
		case number == 1 && (strings.HasPrefix(line, byteOrder) || strings.Contains(line, "\x00")):
			b.errorf("%s must be UTF-8 with no byte-order mark: save it so", declarationFile)
		case m == nil && !strings.Contains(line, "\x00"):
			b.errorf("%s:%d: %.80q is neither `BagIt-Version: M.N` nor `Tag-File-Character-Encoding: NAME`", declarationFile, number, line)
		case m == nil:
		case strings.EqualFold(m[1], "BagIt-Version"):
			b.Version, spaced = m[3], spaced || m[2] != ""
		default:
			charset, spaced = m[3], spaced || m[2] != ""
		}
	})
	b.decl = declaration{b.Version, encodingOf(charset)}
	switch {
	case len(b.Errors) > 0:
	case !slices.Contains(versions, b.Version):
		b.errorf("%s gives the version %.20q; known are %s", declarationFile, b.Version, strings.Join(versions, ", "))
	case charset == "":
		b.errorf("%s lacks Tag-File-Character-Encoding", declarationFile)
	case b.decl.encoding == nil:
		b.errorf("%s gives the encoding %.40q, which is not known", declarationFile, charset)
	case spaced && b.decl.strict():
		b.errorf("%s has white space before a colon, which version 1.0 forbids", declarationFile)
	}
	return len(b.Errors) == 0
}

// encodingOf leaves UTF-8 as it is, so that a name of other bytes still finds its file.
func encodingOf(name string) encoding.Encoding {
	if strings.EqualFold(name, "UTF-8") || strings.EqualFold(name, "UTF8") {
		return encoding.Nop
	}
	e, _ := ianaindex.IANA.Encoding(name) // nil says it
	return e
}

// field is one element of bag-info.txt.
type field struct{ label, value string }

func (b *Bag) readInfo() {
	name := infoFile
	if b.tag(name) == nil {
		name = oldInfoFile
	}
	if r := b.tag(name); r != nil && r.Size() > maxInfoSize {
		b.errorf("%s is past the limit of %d bytes", name, maxInfoSize)
		return
	}
	var values [][]string
	b.tagLines(name, func(number int, line string) {
		label, value, ok := strings.Cut(line, ":")
		switch {
		case (line[0] == ' ' || line[0] == '\t') && len(values) > 0:
			values[len(values)-1] = append(values[len(values)-1], strings.TrimSpace(line))
		case !ok:
			b.errorf("%s:%d: %.80q is not `Label: value`", name, number, line)
		default:
			if b.decl.strict() && label != strings.TrimSpace(label) {
				b.errorf("%s:%d: version 1.0 forbids white space around a label", name, number)
			}
			b.info, values = append(b.info, field{label: strings.TrimSpace(label)}), append(values, []string{strings.TrimSpace(value)})
		}
	})
	for i := range b.info {
		b.info[i].value = strings.Join(values[i], "\n")
	}
	b.checkOxum(name)
}

// Info returns the first value of a label in bag-info.txt, or nothing.
func (b *Bag) Info(label string) string {
	for _, f := range b.info {
		if strings.EqualFold(f.label, label) {
			return f.value
		}
	}
	return ""
}

func (b *Bag) checkOxum(name string) {
	oxum := b.Info("Payload-Oxum")
	octets, streams, _ := strings.Cut(oxum, ".")
	size, sizeErr := strconv.ParseInt(octets, 10, 64)
	files, filesErr := strconv.ParseInt(streams, 10, 64)
	switch {
	case oxum == "":
	case sizeErr != nil || filesErr != nil:
		b.errorf("%s: Payload-Oxum is %.40q, not BYTES.FILES", name, oxum)
	case size != b.Payload.Bytes || files != b.Payload.Files:
		b.errorf("%s: Payload-Oxum promises %d bytes in %d files, and the payload has %d in %d", name, size, files, b.Payload.Bytes, b.Payload.Files)
	}
}
