package compare

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/klauspost/compress/zlib"
)

var (
	pdfDate   = lazily(`^\((?:D:)?\d{4}[\d+\-Z']*\)$`)
	xmpStamps = []rule{
		newRule(creationDate, `(?:xmp|xap):(?:Create|Modify|Metadata)Date(?:>|=["'])`+datePattern),
		newRule(documentID, `(?:MM:(?:Document|Instance)ID|rdf:about)(?:>|=["'])((?:uuid|xmp\.[di]id):[0-9a-fA-F-]+)`),
	}
	errPDFIndex = errors.New("its table of objects does not match them")
)

type pdfObject struct {
	number    int // trailers have 0
	tokens    pdfTokens
	stream    []byte
	hasStream bool
}

// pdfFile is read from front to back, so objects that an update replaced count too.
type pdfFile struct {
	pdfLexer
	c       *comparison
	objects []pdfObject
	starts  map[int]int // the object at an offset; 0 for a table
	claims  map[int]int // the same, as the tables have it
}

func readPDF(in *source, out *sink) error {
	data, err := in.whole()
	if err != nil {
		return err
	}
	f := pdfFile{pdfLexer: pdfLexer{data: data, left: new(maxWhole)}, c: in.c, starts: map[int]int{}, claims: map[int]int{}}
	if err := f.parse(); err != nil {
		return err
	}
	out.shown("the version", string(data[:len("%PDF-1.0")]))
	lengths := map[string]bool{}
	for _, o := range f.objects {
		lengths[o.tokens.get("/Length")] = o.hasStream
	}
	slices.SortStableFunc(f.objects, func(a, b pdfObject) int { return cmp.Compare(a.number, b.number) })
	for _, o := range f.objects {
		if len(o.tokens) == 1 && lengths[fmt.Sprint(o.number, " 0 R")] {
			continue
		}
		if err := out.pdfObject(in.c, o); err != nil || !out.wanted() {
			return err
		}
	}
	return nil
}

func (f *pdfFile) parse() error {
	if !bytes.HasSuffix(bytes.TrimRight(f.data, pdfSpace), []byte("%%EOF")) {
		return io.ErrUnexpectedEOF
	}
	index := -1
	for f.skip(); f.at < len(f.data) && f.err == nil; f.skip() {
		f.err = context.Cause(f.c.ctx)
		start := f.at
		switch f.next() {
		case "xref":
			f.starts[start] = 0
			f.table()
		case "startxref":
			index = f.integer()
		default:
			f.at = start
			f.object()
		}
	}
	if f.err != nil {
		return f.err
	}
	if _, found := f.starts[f.after(index)]; !found {
		return errPDFIndex
	}
	for offset, number := range f.claims {
		if f.starts[f.after(offset)] != number {
			return errPDFIndex
		}
	}
	return nil
}

// after allows for writers whose offsets point at the line end before an object.
func (f *pdfFile) after(offset int) int {
	for range 2 {
		if isOneOf(f.data, offset, pdfSpace) {
			offset++
		}
	}
	return offset
}

func (f *pdfFile) table() {
	tokens, _ := f.until("trailer")
	for number := 0; len(tokens) >= 2; {
		first, _ := strconv.Atoi(tokens[0]) // what is no number matches no object
		if len(tokens) == 2 || tokens[2] != "n" && tokens[2] != "f" {
			number, tokens = first, tokens[2:]
			continue
		}
		if tokens[2] == "n" && first > 0 {
			f.claims[first] = number
		}
		number, tokens = number+1, tokens[3:]
	}
	trailer, keyword := f.until("startxref")
	f.at -= len(keyword)
	f.objects = append(f.objects, pdfObject{tokens: trailer})
}

func (f *pdfFile) object() {
	start := f.at
	o := pdfObject{number: f.integer()}
	f.integer() // the generation, which references repeat
	if f.next() != "obj" || o.number == 0 {
		f.err = cmp.Or(f.err, errMalformed)
	}
	f.starts[start] = o.number
	var keyword string
	o.tokens, keyword = f.until("endobj", "stream")
	if keyword == "stream" {
		o.stream, o.hasStream = f.stream(o.tokens.integer("/Length")), true
	}
	switch kind := o.tokens.get("/Type"); {
	case f.err != nil:
	case kind == "/XRef":
		_, f.err = o.content(f.c)
		f.objects = append(f.objects, pdfObject{tokens: o.tokens})
	case kind == "/ObjStm" && o.deflated():
		f.err = f.unpack(o)
	default:
		f.objects = append(f.objects, o)
	}
}

// unpack adds the objects in an object stream.
func (f *pdfFile) unpack(o pdfObject) error {
	data, err := o.content(f.c)
	if err != nil {
		return err
	}
	first := o.tokens.integer("/First")
	index := pdfLexer{data: data, left: f.left}
	var numbers, bounds []int
	for n := o.tokens.integer("/N"); n > 0 && index.err == nil; n-- {
		numbers, bounds = append(numbers, index.integer()), append(bounds, first+index.integer())
	}
	bounds = append(bounds, len(data))
	if index.err != nil || len(numbers) == 0 || bounds[0] < 0 || !slices.IsSorted(bounds) {
		return errMalformed
	}
	for i, number := range numbers {
		l, packed := pdfLexer{data: data[bounds[i]:bounds[i+1]], left: f.left}, pdfObject{number: number}
		for l.skip(); l.at < len(l.data) && l.err == nil; l.skip() {
			packed.tokens = append(packed.tokens, l.next())
		}
		if l.err != nil {
			return l.err
		}
		f.objects = append(f.objects, packed)
	}
	return nil
}

func (o *pdfObject) deflated() bool {
	filter := o.tokens.get("/Filter")
	return filter == "/FlateDecode" || filter == "[ /FlateDecode ]"
}

// open undoes the one filter whose output varies with the library.
func (o *pdfObject) open() (io.Reader, error) {
	if o.deflated() && len(o.stream) > 0 {
		return zlib.NewReader(bytes.NewReader(o.stream))
	}
	return bytes.NewReader(o.stream), nil
}

func (o *pdfObject) content(c *comparison) ([]byte, error) {
	r, err := o.open()
	if err != nil {
		return nil, err
	}
	return readAll(c.unpacked(r))
}

func (s *sink) pdfObject(c *comparison, o pdfObject) error {
	where, tokens := fmt.Sprint("object ", o.number), o.tokens
	if o.number == 0 {
		where = "the trailer"
		s.stamp(documentID, []byte(tokens.get("/ID")))
		for _, key := range []string{"/ID", "/DocChecksum", "/Prev", "/XRefStm", "/Length", "/W"} {
			_, tokens = tokens.cut(key)
		}
	}
	if o.hasStream {
		_, tokens = tokens.cut("/Length")
	}
	for i := 1; i < len(tokens); i++ {
		if (tokens[i-1] == "/CreationDate" || tokens[i-1] == "/ModDate") && pdfDate().MatchString(tokens[i]) {
			s.stamp(creationDate, []byte(tokens[i]))
			tokens[i] = "…"
		}
	}
	s.exact(where, []byte(tokens.String()))
	if !o.hasStream {
		return nil
	}
	if tokens.get("/Type") == "/Metadata" {
		data, err := o.content(c)
		s.exact("the metadata", s.without(data, xmpStamps...))
		return err
	}
	r, err := o.open()
	if err == nil {
		s.stream(where, r)
	}
	return err
}
