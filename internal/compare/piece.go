package compare

import (
	"bytes"
	"hash/maphash"
	"io"
	"regexp"
	"strconv"
	"sync"
)

type kind int

const (
	exactPiece  kind = iota // data must be equal
	shownPiece              // the same, and people can read it
	textPiece               // data is text, with numbers
	streamPiece             // what reader gives must be equal
	floatsPiece             // data is an array of floats
	memberPiece             // reader gives a file
)

// piece is a part of a file's content. It is valid until the next one is asked for.
type piece struct {
	kind   kind
	where  string
	number int // goes after where, unless it is 0
	data   []byte
	reader io.Reader

	name   string    // of a member
	point  byte      // between the whole part and the fraction, in text
	floats floatType // of an array
}

func (p *piece) place() string {
	if p.number == 0 {
		return p.where
	}
	return p.where + " " + strconv.Itoa(p.number)
}

// sink takes what a row reads in one file.
type sink struct {
	yield   func(piece) bool
	stopped bool
	seed    maphash.Seed
	stamps  map[string]*maphash.Hash // only to say what was set aside
}

// wanted reports whether reading on is of any use.
func (s *sink) wanted() bool { return !s.stopped }

func (s *sink) emit(p piece) { s.stopped = s.stopped || !s.yield(p) }

func (s *sink) exact(where string, data []byte) {
	s.emit(piece{kind: exactPiece, where: where, data: data})
}

func (s *sink) shown(where, value string) {
	s.emit(piece{kind: shownPiece, where: where, data: []byte(value)})
}

func (s *sink) text(where, value string) {
	s.emit(piece{kind: textPiece, where: where, data: []byte(value), point: '.'})
}

func (s *sink) line(k kind, n int, line []byte) {
	s.emit(piece{kind: k, where: "line", number: n, data: line, point: '.'})
}

func (s *sink) stream(where string, r io.Reader) {
	s.emit(piece{kind: streamPiece, where: where, reader: r})
}

// member passes on a file within the file. The name may help to tell its format.
func (s *sink) member(where, name string, r io.Reader) {
	s.emit(piece{kind: memberPiece, where: where, name: name, reader: r})
}

// stamp sets data aside. what is a noun with its article.
func (s *sink) stamp(what string, data []byte) {
	if s.stamps[what] == nil {
		s.stamps[what] = new(maphash.Hash)
		s.stamps[what].SetSeed(s.seed)
	}
	_, _ = s.stamps[what].Write(data) // never fails
}

// rule finds stamps in text: they are its pattern's first group.
type rule struct {
	what    string
	pattern func() *regexp.Regexp
}

func newRule(what, pattern string) rule { return rule{what, lazily(pattern)} }

// lazily keeps the cost of a pattern from every start of the program.
func lazily(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

// without sets aside what the rules find in data, and returns the rest.
func (s *sink) without(data []byte, rules ...rule) []byte {
	for _, r := range rules {
		var rest [][]byte
		end := 0
		for _, match := range r.pattern().FindAllSubmatchIndex(data, -1) {
			s.stamp(r.what, data[match[2]:match[3]])
			rest, end = append(rest, data[end:match[2]]), match[3]
		}
		if rest != nil {
			data = bytes.Join(append(rest, data[end:]), []byte("…"))
		}
	}
	return data
}

// What many formats set aside.
const (
	creationDate = "the creation date"
	timeStamps   = "the time stamps"
	documentID   = "the document id"
	compression  = "the compression"
	layout       = "the layout of the file"
)

// A date as ISO 8601 or ctime writes it.
const datePattern = `(\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)?)?|` +
	`[A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]?\d \d\d:\d\d:\d\d(?: [A-Z]{3,4})? \d{4})`

var anyDate = newRule(creationDate, datePattern)
